// Accepts connections. gRPC 1.51 can do that itself, but it never accepts again once the process
// has run out of file descriptors, and it takes over a unix socket that another server is using.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"

namespace partita::transport {

class Listener {
 public:
  // Listens on HOST:PORT, or on unix:PATH. A host may stand for several addresses, and a wildcard
  // covers IPv4 and IPv6. Returns FailedPrecondition, with the cause, if that cannot be done.
  static absl::StatusOr<std::unique_ptr<Listener>> Open(const std::string& address);

  // Closes the sockets. Connections that have been accepted stay open.
  ~Listener();

  // The address, with the port filled in if 0 was asked for.
  const std::string& address() const { return address_; }

  // Starts a thread that hands each new connection to `adopt`. When file descriptors run short, it
  // closes new connections instead, so that some are left for the database.
  void Start(std::function<void(int descriptor)> adopt);

 private:
  absl::Status ListenOnPath(const std::string& path);
  absl::Status ListenOnPort(const std::string& host, const std::string& port);
  void AcceptUntilStopped(const std::function<void(int)>& adopt);

  std::string address_;
  std::string path_to_remove_;
  std::vector<int> sockets_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

// Raises the soft limit on open files to the hard one.
void RaiseFileLimit();

}  // namespace partita::transport
