#include "server/rpc/standard/health.h"

#include <algorithm>
#include <utility>

#include "grpc/health/v1/health.pb.h"
#include "server/rpc/standard/small_request.h"

namespace partita::rpc {
namespace {

using grpc::health::v1::HealthCheckResponse;

// Probes and client-side health checks keep one watch for each connection.
constexpr size_t kMostWatches = 10'000;

HealthCheckResponse::ServingStatus StatusOf(const std::string& service, bool ready) {
  if (service == "liveness") return HealthCheckResponse::SERVING;
  const bool ours =
      service.starts_with("partita.v1.") &&
      google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(service) != nullptr;
  if (!ours && !service.empty()) return HealthCheckResponse::SERVICE_UNKNOWN;
  return ready ? HealthCheckResponse::SERVING : HealthCheckResponse::NOT_SERVING;
}

std::string BytesOf(HealthCheckResponse::ServingStatus status) {
  HealthCheckResponse response;
  response.set_status(status);
  return response.SerializeAsString();
}

}  // namespace

bool HealthService::Serve(const transport::CallPtr& call) {
  const bool watch = call->path() == "/grpc.health.v1.Health/Watch";
  if (!watch && call->path() != "/grpc.health.v1.Health/Check") return false;
  call->Read([this, call, watch](bool ok) {
    ok ? Answer(call, watch) : call->Finish(Invalid("the call has no request"));
  });
  return true;
}

void HealthService::Answer(const transport::CallPtr& call, bool watch) {
  grpc::health::v1::HealthCheckRequest request;
  if (!ParseSmallRequest(*call, request)) return;
  std::unique_lock lock(mutex_);
  const HealthCheckResponse::ServingStatus status = StatusOf(request.service(), ready_);
  if (!watch) {
    lock.unlock();
    return status == HealthCheckResponse::SERVICE_UNKNOWN
               ? call->Finish(absl::NotFoundError("there is no such service"))
               : call->Reply(BytesOf(status));
  }
  std::erase_if(watches_, [](const Watch& old) { return old.call->over(); });
  if (stopped_ || watches_.size() == kMostWatches)
    return call->Finish(absl::UnavailableError("the server takes no more health watches"));
  call->WriteLatest(BytesOf(status));
  watches_.push_back({call, request.service()});
}

void HealthService::SetReady(bool ready) {
  const std::lock_guard lock(mutex_);
  const bool before = std::exchange(ready_, ready);
  std::erase_if(watches_, [](const Watch& old) { return old.call->over(); });
  for (const Watch& watch : watches_) {
    const HealthCheckResponse::ServingStatus status = StatusOf(watch.service, ready);
    if (status != StatusOf(watch.service, before)) watch.call->WriteLatest(BytesOf(status));
  }
}

void HealthService::Stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  for (const Watch& watch : std::exchange(watches_, {}))
    watch.call->Finish(absl::UnavailableError("the server is stopping"));
}

}  // namespace partita::rpc
