#include "server/rpc/admission_controller.h"

#include <chrono>
#include <exception>

#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/rpc/errors.h"
#include "server/telemetry/log.h"

namespace partita::rpc {
namespace {

// Asking gRPC whether a call was cancelled takes a lock, and searches ask all the time.
class Cancellation {
 public:
  explicit Cancellation(const grpc::ServerContext& context)
      : context_(context), next_look_(StopSignal::Now() + kInterval) {}

  bool Happened() {
    if (const double now = StopSignal::Now(); now >= next_look_ && !happened_) {
      next_look_ = now + kInterval;
      if (context_.IsCancelled()) happened_ = true;
    }
    return happened_;
  }

 private:
  static constexpr double kInterval = 0.005;

  const grpc::ServerContext& context_;
  std::atomic<double> next_look_;
  std::atomic<bool> happened_ = false;
};

// Leaves time for the reply to get there.
double SecondsToWork(const grpc::ServerContext& context) {
  const std::chrono::duration<double> left = context.deadline() - std::chrono::system_clock::now();
  return 0.9 * left.count() - 0.005;
}

bool IsOurFault(const absl::Status& status) {
  return absl::IsInternal(status) || absl::IsDataLoss(status) || absl::IsUnknown(status);
}

}  // namespace

absl::StatusOr<std::string> AdmissionController::Authorize(const Entry& entry) {
  const auto& metadata = entry.context.client_metadata();
  const auto header = metadata.find("authorization");
  ASSIGN_OR_RETURN(
      const auth::Caller caller,
      keys_.Identify(header == metadata.end()
                         ? ""
                         : absl::string_view(header->second.data(), header->second.size())));
  if (entry.access == Access::kAnyKey) return caller.tenant;
  if (entry.access == Access::kAdmin) {
    if (!keys_.enabled()) {
      return absl::FailedPreconditionError(
          "authentication is off, so keys mean nothing; start the server with PARTITA_ADMIN_KEY "
          "set");
    }
    if (caller.is_admin) return "";
    return absl::PermissionDeniedError("only the admin key may manage keys");
  }
  // An upload holds a thread for as long as it likes before it says whose it is.
  const auto waiting = entry.access == Access::kUpload
                           ? quotas_.Enter(caller.tenant, admission::Quotas::Lane::kLobby)
                           : admission::Quotas::Hold(nullptr);
  RETURN_IF_ERROR(waiting.status());
  const std::string& tenant = entry.tenant();
  if (!caller.is_admin && tenant != caller.tenant) {
    return absl::PermissionDeniedError(
        absl::StrCat("this key is for tenant ", Quoted(caller.tenant), ", not ", Quoted(tenant)));
  }
  RETURN_IF_ERROR(Prefixed("tenant", api::CheckId(tenant)));
  return tenant;
}

absl::Status AdmissionController::Admit(const Entry& entry, Handler handler) {
  const bool watch = entry.access == Access::kWatch;
  ASSIGN_OR_RETURN(const std::string tenant, Authorize(entry));
  ASSIGN_OR_RETURN(const admission::Quotas::Hold place,
                   quotas_.Enter(tenant, watch ? admission::Quotas::Lane::kWatch
                                               : admission::Quotas::Lane::kCall));
  Cancellation cancellation(entry.context);
  if (!watch) {
    return handler({tenant, StopSignal([&] {
                              return cancellation.Happened();
                            }).Within(SecondsToWork(entry.context))});
  }
  absl::Status why_ended;
  RETURN_IF_ERROR(handler({tenant, StopSignal([&] {
                             why_ended = ending_ ? absl::UnavailableError("the server is stopping")
                                                 : Authorize(entry).status();
                             return !why_ended.ok() || cancellation.Happened();
                           })}));
  return why_ended.ok() ? absl::CancelledError("the call was cancelled") : why_ended;
}

grpc::Status AdmissionController::Serve(const Entry& entry, Handler handler) {
  const double start = StopSignal::Now();
  absl::Status status;
  try {
    status = Admit(entry, handler);
  } catch (const std::exception& error) {
    status = absl::InternalError(error.what());
  }
  const double seconds = StopSignal::Now() - start;
  metrics_.CountCall(entry.method, status.code(), seconds);
  const telemetry::LogLevel level =
      IsOurFault(status) ? telemetry::LogLevel::kError : telemetry::LogLevel::kDebug;
  if (telemetry::LogEnabled(level)) {
    telemetry::Log(level,
                   absl::StrCat(entry.method, " ", absl::StatusCodeToString(status.code()), " in ",
                                1000 * seconds, " ms",
                                IsOurFault(status) ? absl::StrCat(": ", status.message()) : ""));
  }
  return ToGrpc(status);
}

}  // namespace partita::rpc
