#include "server/rpc/pipeline/call_pipeline.h"

#include <stdexcept>
#include <utility>

#include "absl/time/clock.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "server/api/limits.h"

namespace partita::rpc {
namespace {

using Lane = admission::Quotas::Lane;

// Parsing more than this would hold up the other calls on the thread that read it.
constexpr size_t kLargestRequestToParseAtOnce = 16 << 10;
// While the server stops, no call is held back for much longer than this.
constexpr absl::Duration kLongestHold = absl::Seconds(1);

const google::protobuf::MethodDescriptor* MethodThatTakes(
    const google::protobuf::Descriptor& request) {
  const google::protobuf::ServiceDescriptor& service = *request.file()->service(0);
  for (int i = 0; i < service.method_count(); ++i) {
    if (service.method(i)->input_type() == &request) return service.method(i);
  }
  throw std::logic_error("no method takes " + request.full_name());
}

std::string TenantOf(const google::protobuf::Message& request) {
  return request.GetReflection()->GetString(request,
                                            request.GetDescriptor()->FindFieldByName("tenant"));
}

void CatchingErrors(Rpc& rpc, absl::FunctionRef<void()> work) {
  try {
    work();
  } catch (const std::bad_alloc&) {
    rpc.Finish(absl::ResourceExhaustedError("the server has run out of memory"));
  } catch (const std::exception& error) {
    rpc.Finish(absl::InternalError(error.what()));
  }
}

}  // namespace

absl::Status ServerStopping() { return absl::UnavailableError("the server is stopping"); }

void CallPipeline::Add(const google::protobuf::Message& request_prototype, Access access,
                       std::function<void(const RpcPtr&)> handler) {
  const google::protobuf::Descriptor& request = *request_prototype.GetDescriptor();
  const google::protobuf::MethodDescriptor* method = MethodThatTakes(request);
  methods_.emplace(
      absl::StrCat("/", method->service()->full_name(), "/", method->name()),
      Method{method, &request_prototype, RequestLimits(request), access, std::move(handler)});
}

void CallPipeline::Serve(transport::CallPtr call) {
  const auto method = methods_.find(call->path());
  if (method == methods_.end()) {
    return call->Finish(
        absl::UnimplementedError(absl::StrCat("this server has no method ", Quoted(call->path()))));
  }
  const absl::string_view authorization = call->Header("authorization");
  const auto rpc = std::make_shared<Rpc>(std::move(call), method->second, memory_, metrics_);
  if (const auto caller = keys_.IdentifyWithoutWaiting(authorization)) return Admit(rpc, *caller);
  RunOnWorker(rpc, [this, rpc, authorization] { Admit(rpc, keys_.Identify(authorization)); });
}

void CallPipeline::Admit(const RpcPtr& rpc, const absl::StatusOr<auth::Caller>& caller) {
  if (!caller.ok()) return rpc->Finish(caller.status());
  if (rpc->method().access == Access::kAdmin && !keys_.enabled()) {
    return rpc->Finish(
        absl::FailedPreconditionError("authentication is off, so keys mean nothing; start the "
                                      "server with PARTITA_ADMIN_KEY set"));
  }
  if (rpc->method().access == Access::kAdmin && !caller->is_admin)
    return rpc->Finish(absl::PermissionDeniedError("only the admin key may manage keys"));
  const bool upload = rpc->method().descriptor->client_streaming();
  if (upload) {
    absl::StatusOr<admission::Quotas::Hold> place =
        quotas_.Enter(caller->tenant, Lane::kUnidentified);
    if (!place.ok()) return rpc->Finish(place.status());
    rpc->Hold(*std::move(place));
  }
  rpc->transport().Read([this, rpc, upload, caller = *caller](bool ok) {
    if (!ok && !upload)
      return rpc->Finish(Invalid("the call has no request, or one over the limit on size"));
    CatchingErrors(*rpc, [&] { OnRequest(rpc, caller); });
  });
}

void CallPipeline::OnRequest(const RpcPtr& rpc, const auth::Caller& caller) {
  if (!BeginOrHoldBack(rpc)) return;
  if (const absl::Status room = rpc->ReserveForMessage(); !room.ok()) return rpc->Finish(room);
  if (rpc->transport().message_size() > kLargestRequestToParseAtOnce ||
      rpc->transport().message_is_compressed()) {
    return RunOnWorker(rpc, [this, rpc, caller] {
      const absl::Status status = CheckRequest(*rpc, caller);
      status.ok() ? rpc->method().handler(rpc) : rpc->Finish(status);
    });
  }
  if (const absl::Status status = CheckRequest(*rpc, caller); !status.ok())
    return rpc->Finish(status);

  RunOnWorker(rpc, [rpc] { rpc->method().handler(rpc); });
}

absl::Status CallPipeline::CheckRequest(Rpc& rpc, const auth::Caller& caller) {
  RETURN_IF_ERROR(rpc.ParseMessage());
  const Access access = rpc.method().access;
  admission::CallContext& call = rpc.call();
  call.caller = caller.name;
  call.tenant = caller.tenant;
  if (access == Access::kTenant || access == Access::kWatch) {
    call.tenant = TenantOf(rpc.request<google::protobuf::Message>());
    if (!caller.is_admin && call.tenant != caller.tenant) {
      return absl::PermissionDeniedError(absl::StrCat(
          "this key is for tenant ", Quoted(caller.tenant), ", not ", Quoted(call.tenant)));
    }
    RETURN_IF_ERROR(Prefixed("tenant", api::CheckId(call.tenant)));
  }
  ASSIGN_OR_RETURN(
      admission::Quotas::Hold place,
      quotas_.Enter(call.tenant, access == Access::kWatch ? Lane::kWatch : Lane::kCall));
  rpc.Hold(std::move(place));
  return absl::OkStatus();
}

void CallPipeline::RunOnWorker(const RpcPtr& rpc, std::function<void()> work) {
  if (workers_.TryRun([rpc, work = std::move(work)] { CatchingErrors(*rpc, work); }, most_tasks_))
    return;
  rpc->Finish(WithReason(absl::UnavailableError("the server is overloaded; try again later"),
                         "OVERLOADED"));
}

// Refused at once, a client would retry on the same connection, perhaps until it gave up. Held
// back, it fails only as the connection closes, and its one retry goes to another replica.
bool CallPipeline::BeginOrHoldBack(const RpcPtr& rpc) {
  const std::lock_guard lock(mutex_);
  if (phase_ == Phase::kHoldingBack) held_back_.push_back(rpc);
  if (phase_ == Phase::kStopped) rpc->Finish(ServerStopping());
  if (phase_ == Phase::kServing && rpc->method().access != Access::kWatch)
    rpc->transport().KeepUntilSent(under_way_);
  return phase_ == Phase::kServing;
}

void CallPipeline::Drain(absl::Duration patience) {
  const absl::Time deadline = absl::Now() + patience;
  for (const Phase phase : {Phase::kServing, Phase::kHoldingBack}) {
    std::unique_lock lock(mutex_);
    phase_ = phase;
    const std::weak_ptr<const void> earlier = std::exchange(under_way_, std::make_shared<int>());
    lock.unlock();
    for (absl::Time since = absl::Now(); !earlier.expired() && absl::Now() < deadline;) {
      absl::SleepFor(absl::Milliseconds(1));
      if (absl::Now() - since < kLongestHold) continue;
      since = absl::Now();
      RefuseHeldBack();
    }
  }
}

void CallPipeline::Stop() {
  {
    const std::lock_guard lock(mutex_);
    phase_ = Phase::kStopped;
  }
  RefuseHeldBack();
}

void CallPipeline::RefuseHeldBack() {
  const std::lock_guard lock(mutex_);
  for (const RpcPtr& rpc : std::exchange(held_back_, {})) rpc->Finish(ServerStopping());
}

}  // namespace partita::rpc
