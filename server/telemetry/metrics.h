#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"

namespace partita::telemetry {

// Prometheus metrics. Labels come from fixed sets, never from callers. Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  // Serves /metrics on HOST:PORT.
  absl::Status Expose(const std::string& address);

  void CountCall(const char* method, absl::StatusCode code, double seconds);
  void CountRatings(size_t count);
  void CountMembers(size_t placed, size_t unplaced);
  void CountFit(double seconds);
  void CountSolve(double value, double upper_bound);
  void CountStoreCall(const char* kind, absl::StatusCode code, double seconds);
  void SetStoreUp(bool up);
  void SetSessionsInMemory(size_t count);
  void SetSessionsByState(int64_t learning, int64_t converged);
  void SetSessionsShowingHarm(size_t count);

 private:
  struct Families;
  std::unique_ptr<Families> families_;
};

}  // namespace partita::telemetry
