// One call of Partita's API, from its arrival to its status.
#pragma once

#include <google/protobuf/arena.h>
#include <google/protobuf/message.h>

#include <functional>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "server/admission/call_context.h"
#include "server/admission/memory_budget.h"
#include "server/admission/quotas.h"
#include "server/rpc/pipeline/request_limits.h"
#include "server/telemetry/metrics.h"
#include "server/transport/call.h"

namespace partita::rpc {

class Rpc;
using RpcPtr = std::shared_ptr<Rpc>;

// Whose key a method needs.
enum class Access {
  kTenant,  // The key of the tenant that the request names. The admin key will always do.
  kWatch,   // The same, for a stream that lasts, and that is counted apart from other calls.
  kAnyKey,
  kAdmin,
};

// What the pipeline knows of one method.
struct Method {
  const google::protobuf::MethodDescriptor* descriptor;
  const google::protobuf::Message* request_prototype;
  RequestLimits limits;
  Access access;

  // Is given a call that has been admitted, and must see to it that the call is finished.
  std::function<void(const RpcPtr&)> handler;
};

// One thread at a time may use it.
class Rpc {
 public:
  Rpc(transport::CallPtr transport, const Method& method, admission::MemoryBudget& memory,
      telemetry::Metrics& metrics);

  const Method& method() const { return method_; }
  transport::Call& transport() const { return *transport_; }
  admission::CallContext& call() { return call_; }

  // The message that was parsed last.
  template <typename Request>
  const Request& request() const {
    return static_cast<const Request&>(*request_);
  }

  // Reserves memory for the message that the transport has read, and then checks and parses it.
  absl::Status ReserveForMessage();
  absl::Status ParseMessage();

  // Keeps a place under a quota until the call is finished, or until the next is held.
  void Hold(admission::Quotas::Hold place) { place_.emplace(std::move(place)); }

  // For streams. They block. Receive parses the next message, and gives false after the last.
  absl::StatusOr<bool> Receive();
  absl::Status Send(const google::protobuf::Message& message);

  // These end the call, count it and log it.
  void Reply(const google::protobuf::Message& reply);
  void Finish(const absl::Status& status);

  template <typename Message>
  void Reply(const absl::StatusOr<Message>& reply) {
    reply.ok() ? Reply(*reply) : Finish(reply.status());
  }

 private:
  void Conclude(const absl::Status& status);

  const transport::CallPtr transport_;
  const Method& method_;
  telemetry::Metrics& metrics_;
  const double start_;
  admission::CallContext call_;
  std::optional<admission::Quotas::Hold> place_;
  admission::MemoryBudget::Reservation memory_;
  google::protobuf::Arena arena_;
  google::protobuf::Message* request_ = nullptr;  // It lives in the arena.
};

}  // namespace partita::rpc
