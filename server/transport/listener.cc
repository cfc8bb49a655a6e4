#include "server/transport/listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/stop_signal.h"
#include "server/telemetry/log.h"

namespace partita::transport {
namespace {

// Connections leave this many descriptors free, or a quarter of them if that is less. SQLite's
// readers take up to 200, and the rest is for certificates and metrics.
constexpr rlim_t kSpareDescriptors = 256;
constexpr absl::Duration kPauseWhenOutOfDescriptors = absl::Milliseconds(50);
constexpr double kSecondsBetweenWarnings = 10;
// A peer that acknowledges nothing for this long is gone.
constexpr int kUnacknowledgedMilliseconds = 20'000;

absl::Status Failure(int error) {
  return absl::FailedPreconditionError(error == EADDRINUSE ? "the port is in use"
                                       : error == EADDRNOTAVAIL
                                           ? "the address is not this machine's"
                                           : std::generic_category().message(error));
}

void SetOption(int socket, int level, int name, int value) {
  setsockopt(socket, level, name, &value, sizeof(value));
}

// Returns the socket, or -1 with errno set.
int ListenOn(const sockaddr* address, socklen_t length) {
  const int listening = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (listening < 0) return -1;
  SetOption(listening, SOL_SOCKET, SO_REUSEADDR, 1);
  if (address->sa_family == AF_INET6) SetOption(listening, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  if (bind(listening, address, length) == 0 && listen(listening, SOMAXCONN) == 0) return listening;
  const int error = errno;
  close(listening);
  errno = error;
  return -1;
}

// The port is at the same place in the addresses of IPv4 and IPv6.
in_port_t& PortOf(sockaddr* address) { return reinterpret_cast<sockaddr_in*>(address)->sin_port; }

// The system gives out the lowest free number, so a high one means that few are left.
bool LeavesEnoughFree(int descriptor) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  return descriptor + std::min(kSpareDescriptors, files.rlim_cur / 4) < files.rlim_cur;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Listener>> Listener::Open(const std::string& address) {
  auto listener = std::make_unique<Listener>();
  listener->address_ = address;
  absl::string_view rest = address;
  absl::Status status;
  if (absl::ConsumePrefix(&rest, "unix://") || absl::ConsumePrefix(&rest, "unix:")) {
    status = listener->ListenOnPath(std::string(rest));
  } else {
    absl::ConsumePrefix(&rest, "dns:///");
    const size_t colon = rest.rfind(':');
    const absl::string_view host =
        absl::StripSuffix(absl::StripPrefix(rest.substr(0, colon), "["), "]");
    status = listener->ListenOnPort(std::string(host), std::string(rest.substr(colon + 1)));
  }
  RETURN_IF_ERROR(Prefixed("cannot listen on " + address + ": ", status));
  return listener;
}

absl::Status Listener::ListenOnPath(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof(address.sun_path))
    return absl::FailedPreconditionError("the path of a socket must have 1 to 107 bytes");
  path.copy(address.sun_path, path.size());
  const auto* generic = reinterpret_cast<const sockaddr*>(&address);
  if (struct stat found{}; lstat(path.c_str(), &found) == 0) {
    if (!S_ISSOCK(found.st_mode))
      return absl::FailedPreconditionError("a file of that name exists");
    // Only a socket that a dead server left behind refuses connections.
    const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const bool abandoned = connect(probe, generic, sizeof(address)) != 0 && errno == ECONNREFUSED;
    close(probe);
    if (!abandoned) return absl::FailedPreconditionError("another server is using the socket");
    unlink(path.c_str());
  }
  const int listening = ListenOn(generic, sizeof(address));
  if (listening < 0) return Failure(errno);
  sockets_.push_back(listening);
  path_to_remove_ = path;
  return absl::OkStatus();
}

absl::Status Listener::ListenOnPort(const std::string& host, const std::string& port) {
  // One IPv6 socket serves both families. Where there is no IPv6, an IPv4 one is tried next.
  const bool wildcard = host == "0.0.0.0" || host == "::";
  int error = 0;
  in_port_t bound = 0;
  for (const std::string& name :
       wildcard ? std::vector<std::string>{"::", "0.0.0.0"} : std::vector{host}) {
    if (!sockets_.empty()) break;
    const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (const int code = getaddrinfo(name.c_str(), port.c_str(), &hints, &found); code != 0)
      return absl::FailedPreconditionError(gai_strerror(code));
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owned(found, freeaddrinfo);
    std::vector<std::string> tried;
    for (; found != nullptr; found = found->ai_next) {
      if (bound != 0) PortOf(found->ai_addr) = bound;
      const auto bytes = [&] {
        return std::string(reinterpret_cast<const char*>(found->ai_addr), found->ai_addrlen);
      };
      if (std::count(tried.begin(), tried.end(), bytes()) > 0) continue;
      const int listening = ListenOn(found->ai_addr, found->ai_addrlen);
      if (listening < 0) error = errno;
      if (error == EADDRINUSE) return Failure(error);
      if (listening < 0) continue;
      sockets_.push_back(listening);
      getsockname(listening, found->ai_addr, &found->ai_addrlen);
      bound = PortOf(found->ai_addr);
      tried.push_back(bytes());
    }
  }
  if (sockets_.empty()) return Failure(error);
  address_ = absl::StrCat(address_.substr(0, address_.rfind(':') + 1), ntohs(bound));
  return absl::OkStatus();
}

void Listener::Start(std::function<void(int)> adopt) {
  thread_ = std::thread([this, adopt = std::move(adopt)] { AcceptUntilStopped(adopt); });
}

void Listener::AcceptUntilStopped(const std::function<void(int)>& adopt) {
  std::vector<pollfd> watched;
  for (const int listening : sockets_) watched.push_back({listening, POLLIN, 0});
  for (double next_warning = 0; !stopping_;) {
    poll(watched.data(), watched.size(), -1);
    for (const int listening : sockets_) {
      const int connection = accept4(listening, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
      if (connection >= 0 && LeavesEnoughFree(connection)) {
        SetOption(connection, IPPROTO_TCP, TCP_NODELAY, 1);
        SetOption(connection, IPPROTO_TCP, TCP_USER_TIMEOUT, kUnacknowledgedMilliseconds);
        adopt(connection);
        continue;
      }
      if (connection < 0 && errno != EMFILE && errno != ENFILE && errno != ENOMEM &&
          errno != ENOBUFS)
        continue;
      connection >= 0 ? void(close(connection)) : absl::SleepFor(kPauseWhenOutOfDescriptors);
      if (StopSignal::Now() < next_warning) continue;
      next_warning = StopSignal::Now() + kSecondsBetweenWarnings;
      telemetry::Log(telemetry::LogLevel::kWarning,
                     "refusing new connections: the limit on open files is nearly reached");
    }
  }
}

// Shutting a listening socket down wakes the thread that is polling it.
Listener::~Listener() {
  stopping_ = true;
  if (!path_to_remove_.empty()) unlink(path_to_remove_.c_str());
  for (const int listening : sockets_) shutdown(listening, SHUT_RDWR);
  if (thread_.joinable()) thread_.join();
  for (const int listening : sockets_) close(listening);
}

void RaiseFileLimit() {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace partita::transport
