#include "server/rpc/pipeline/rpc.h"

#include "base/await.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "server/telemetry/log.h"

namespace partita::rpc {
namespace {

// A request is in memory as the bytes that gRPC received, and as one copy of them.
constexpr size_t kCopiesOfTheBytes = 2;
// Once parsed, it is also held in the server's own types, and as the solver or the store needs it.
constexpr size_t kCopiesOfTheMessage = 3;

// Work stops a little before the deadline, which leaves time for the reply to get there.
double SecondsToWork(const transport::Call& call) { return 0.9 * call.SecondsLeft() - 0.005; }

bool IsOurFault(const absl::Status& status) {
  return absl::IsInternal(status) || absl::IsDataLoss(status) || absl::IsUnknown(status);
}

google::protobuf::ArenaOptions ArenaSizes() {
  google::protobuf::ArenaOptions options;
  options.start_block_size = 1000;  // Enough for most requests, and still in malloc's fast cache.
  options.max_block_size = 1 << 20;
  return options;
}

}  // namespace

Rpc::Rpc(transport::CallPtr transport, const Method& method, admission::MemoryBudget& memory,
         telemetry::Metrics& metrics)
    : transport_(std::move(transport)),
      method_(method),
      metrics_(metrics),
      start_(StopSignal::Now()),
      call_{.stop = StopSignal([call = transport_.get()] {
                      return call->over();
                    }).Within(SecondsToWork(*transport_))},
      memory_(memory),
      arena_(ArenaSizes()) {}

absl::Status Rpc::ReserveForMessage() {
  return memory_.Resize(kCopiesOfTheBytes * transport_->message_size());
}

absl::Status Rpc::ParseMessage() {
  arena_.Reset();
  request_ = method_.request_prototype->New(&arena_);
  ASSIGN_OR_RETURN(const std::string wire, transport_->TakeMessage([&](size_t bytes) {
    return memory_.Resize(kCopiesOfTheBytes * bytes);
  }));
  ASSIGN_OR_RETURN(const size_t bytes, method_.limits.Measure(wire));
  RETURN_IF_ERROR(memory_.Resize(wire.size() + kCopiesOfTheMessage * bytes));
  if (request_->ParseFromString(wire)) return absl::OkStatus();
  return Invalid("the request is malformed, or holds text that is not UTF-8");
}

absl::StatusOr<bool> Rpc::Receive() {
  if (!Await<bool>([&](transport::Call::Callback done) { transport_->Read(std::move(done)); }))
    return false;
  RETURN_IF_ERROR(ReserveForMessage());
  RETURN_IF_ERROR(ParseMessage());
  return true;
}

absl::Status Rpc::Send(const google::protobuf::Message& message) {
  const bool sent = Await<bool>([&](transport::Call::Callback done) {
    transport_->Write(message.SerializeAsString(), std::move(done));
  });
  return sent ? absl::OkStatus() : absl::CancelledError("the call was cancelled");
}

void Rpc::Reply(const google::protobuf::Message& reply) {
  std::string bytes = reply.SerializeAsString();
  Conclude(absl::OkStatus());
  transport_->Reply(std::move(bytes));
}

void Rpc::Finish(const absl::Status& status) {
  Conclude(status);
  transport_->Finish(status);
}

// The quotas are given back first, so that a caller who waits for each reply never meets them.
void Rpc::Conclude(const absl::Status& status) {
  place_.reset();
  memory_.Resize(0).IgnoreError();
  const std::string& name = method_.descriptor->name();
  const double seconds = StopSignal::Now() - start_;
  metrics_.CountCall(name.c_str(), status.code(), seconds);
  const telemetry::LogLevel level =
      IsOurFault(status) ? telemetry::LogLevel::kError : telemetry::LogLevel::kDebug;
  if (!telemetry::LogEnabled(level)) return;
  telemetry::Log(
      level,
      absl::StrCat(name, " ", absl::StatusCodeToString(status.code()), " in ", 1000 * seconds,
                   " ms", IsOurFault(status) ? absl::StrCat(": ", status.message()) : ""));
}

}  // namespace partita::rpc
