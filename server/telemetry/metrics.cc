#include "server/telemetry/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <algorithm>
#include <cmath>
#include <mutex>

#include "absl/base/thread_annotations.h"
#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"

namespace partita::telemetry {
namespace {

using prometheus::Counter;
using prometheus::Family;
using prometheus::Gauge;
using prometheus::Histogram;

const Histogram::BucketBoundaries& Seconds() {
  static const Histogram::BucketBoundaries kBuckets = {
      0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60};
  return kBuckets;
}

}  // namespace

struct Metrics::Families {
  template <typename Kind>
  Family<Kind>& Make(const char* name, const char* help) {
    return prometheus::detail::Builder<Kind>()
        .Name(absl::StrCat("partita_", name))
        .Help(help)
        .Register(*registry);
  }

  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();
  Family<Counter>& calls = Make<Counter>("calls_total", "Calls, by method and status code.");
  Family<Histogram>& call_seconds =
      Make<Histogram>("call_seconds", "How long calls took, by method.");
  Histogram& fits =
      Make<Histogram>("refit_seconds", "How long fits of a session took.").Add({}, Seconds());
  Histogram& gaps =
      Make<Histogram>("solver_gap", "The gap between a grouping's value and its bound, as a share.")
          .Add({}, Histogram::BucketBoundaries{0, 0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 1});
  Family<Histogram>& store_seconds =
      Make<Histogram>("store_seconds", "How long uses of the database took, by kind.");
  Family<Counter>& store_errors =
      Make<Counter>("store_errors_total", "Failures of the database, by status code.");
  Gauge& store_up = Make<Gauge>("store_up", "1 while the database takes writes.").Add({});
  Gauge& sessions = Make<Gauge>("sessions_in_memory", "Sessions that are loaded.").Add({});
  Family<Gauge>& by_state =
      Make<Gauge>("sessions", "Stored sessions, by their state as of their last write.");
  Counter& ratings = Make<Counter>("ratings_total", "Ratings accepted.").Add({});
  Counter& placed =
      Make<Counter>("members_placed_total", "Members whom a proposal put in a group.").Add({});
  Counter& unplaced =
      Make<Counter>("members_unplaced_total", "Members whom a proposal left waiting.").Add({});
  Gauge& harmful =
      Make<Gauge>("sessions_showing_harm", "Loaded sessions whose holdout shows harm.").Add({});
  std::unique_ptr<prometheus::Exposer> exposer;

  // Finding a metric by its labels takes microseconds, so those of calls are remembered. Methods'
  // names are constants, and are told apart by their addresses.
  std::mutex mutex;
  absl::flat_hash_map<std::pair<const char*, absl::StatusCode>, std::pair<Counter*, Histogram*>>
      of_calls ABSL_GUARDED_BY(mutex);
};

Metrics::Metrics() : families_(std::make_unique<Families>()) {
  // Prometheus sees no increase in a counter that first appears with its first failure.
  families_->store_errors.Add({{"code", absl::StatusCodeToString(absl::StatusCode::kUnavailable)}});
}

Metrics::~Metrics() = default;

absl::Status Metrics::Expose(const std::string& address) {
  try {
    families_->exposer = std::make_unique<prometheus::Exposer>(std::vector<std::string>{
        // A connection holds a thread until it has sent its request, so silent ones are soon
        // dropped.
        "listening_ports", address, "num_threads", "16", "request_timeout_ms", "1000"});
  } catch (const std::exception&) {
    return absl::FailedPreconditionError(absl::StrCat(
        "cannot serve metrics on ", address, ": the port is in use, or it is not IP:PORT"));
  }
  families_->exposer->RegisterCollectable(families_->registry);
  return absl::OkStatus();
}

void Metrics::CountCall(const char* method, absl::StatusCode code, double seconds) {
  std::unique_lock lock(families_->mutex);
  auto& known = families_->of_calls[{method, code}];
  if (known.first == nullptr)
    known = {&families_->calls.Add({{"method", method}, {"code", absl::StatusCodeToString(code)}}),
             &families_->call_seconds.Add({{"method", method}}, Seconds())};
  const auto [count, duration] = known;
  lock.unlock();
  count->Increment();
  duration->Observe(seconds);
}

void Metrics::CountRatings(size_t count) {
  families_->ratings.Increment(static_cast<double>(count));
}

void Metrics::CountMembers(size_t placed, size_t unplaced) {
  families_->placed.Increment(static_cast<double>(placed));
  families_->unplaced.Increment(static_cast<double>(unplaced));
}

void Metrics::SetSessionsByState(int64_t learning, int64_t converged) {
  families_->by_state.Add({{"state", "learning"}}).Set(static_cast<double>(learning));
  families_->by_state.Add({{"state", "converged"}}).Set(static_cast<double>(converged));
}

void Metrics::CountFit(double seconds) { families_->fits.Observe(seconds); }

void Metrics::CountSolve(double value, double upper_bound) {
  const double size = std::max(std::abs(value), std::abs(upper_bound));
  families_->gaps.Observe(size > 0 ? (upper_bound - value) / size : 0);
}

void Metrics::CountStoreCall(const char* kind, absl::StatusCode code, double seconds) {
  families_->store_seconds.Add({{"kind", kind}}, Seconds()).Observe(seconds);
  if (code != absl::StatusCode::kOk)
    families_->store_errors.Add({{"code", absl::StatusCodeToString(code)}}).Increment();
}

void Metrics::SetStoreUp(bool up) { families_->store_up.Set(up ? 1 : 0); }
void Metrics::SetSessionsInMemory(size_t count) {
  families_->sessions.Set(static_cast<double>(count));
}

void Metrics::SetSessionsShowingHarm(size_t count) {
  families_->harmful.Set(static_cast<double>(count));
}

}  // namespace partita::telemetry
