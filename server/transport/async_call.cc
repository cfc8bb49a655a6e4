#include "server/transport/async_call.h"

#include <utility>
#include <vector>

#include "server/transport/errors.h"

namespace partita::transport {
namespace {

// A smaller message is quicker to copy than to hand over.
constexpr size_t kLargestCopy = 4096;

grpc::ByteBuffer BufferOf(std::string message) {
  if (message.size() <= kLargestCopy) {
    const grpc::Slice copy(message);
    return {&copy, 1};
  }
  auto* owned = new std::string(std::move(message));
  const grpc::Slice slice(
      owned->data(), owned->size(), [](void* bytes) { delete static_cast<std::string*>(bytes); },
      owned);
  return {&slice, 1};
}

}  // namespace

void Operation::Complete(bool ok) {
  const CallPtr alive = std::move(call);
  if (const Call::Callback callback = std::exchange(done, nullptr)) callback(ok);
}

void* AsyncCall::Begin(Operation& operation, Callback done) {
  operation = {shared_from_this(), std::move(done)};
  return &operation;
}

// gRPC reports the end only of a call that did arrive, and always after its arrival.
void AsyncCall::Request(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue,
                        size_t largest_message, std::shared_ptr<const void> token,
                        std::function<void(CallPtr)> arrived) {
  const auto call = std::make_shared<AsyncCall>();
  call->largest_message_ = largest_message;
  call->server_token_ = std::move(token);
  call->context_.AsyncNotifyWhenDone(&call->end_);
  void* tag =
      call->Begin(call->arrival_, [self = call.get(), arrived = std::move(arrived)](bool ok) {
        if (ok) self->Begin(self->end_, [self](bool) { self->over_ = true; });
        arrived(ok ? self->shared_from_this() : nullptr);
      });
  service.RequestCall(&call->context_, &call->stream_, &queue, &queue, tag);
}

absl::string_view AsyncCall::Header(const char* name) const {
  const auto found = context_.client_metadata().find(name);
  if (found == context_.client_metadata().end()) return {};
  return {found->second.data(), found->second.size()};
}

double AsyncCall::SecondsLeft() const {
  return std::chrono::duration<double>(context_.deadline() - std::chrono::system_clock::now())
      .count();
}

void AsyncCall::Read(Callback done) { stream_.Read(&message_, Begin(read_, std::move(done))); }

// Only the C API tells. gRPC's header asserts that a ByteBuffer is nothing but this pointer.
bool AsyncCall::message_is_compressed() const {
  const grpc_byte_buffer* buffer = *reinterpret_cast<grpc_byte_buffer* const*>(&message_);
  return buffer != nullptr && buffer->data.raw.compression != GRPC_COMPRESS_NONE;
}

absl::StatusOr<std::string> AsyncCall::TakeMessage(CheckRoom check_room) {
  const bool compressed = message_is_compressed();
  std::string bytes;
  bytes.reserve(message_.Length());
  std::vector<grpc::Slice> slices;
  message_.Dump(&slices);
  for (const grpc::Slice& slice : slices)
    bytes.append(reinterpret_cast<const char*>(slice.begin()), slice.size());
  message_.Clear();
  if (compressed) return Inflate(bytes, largest_message_, check_room);
  return bytes;
}

void AsyncCall::StartWrite(std::string message, Callback done) {
  writing_ = true;
  stream_.Write(BufferOf(std::move(message)),
                Begin(write_, [this, done = std::move(done)](bool ok) {
                  AfterWrite();
                  if (done) done(ok);
                }));
}

void AsyncCall::AfterWrite() {
  const std::lock_guard lock(mutex_);
  writing_ = false;
  if (next_message_) {
    StartWrite(*std::exchange(next_message_, std::nullopt), nullptr);
  } else if (last_status_) {
    stream_.Finish(ToGrpc(*last_status_), Begin(finish_, nullptr));
  }
}

void AsyncCall::Write(std::string message, Callback done) {
  const std::lock_guard lock(mutex_);
  StartWrite(std::move(message), std::move(done));
}

void AsyncCall::WriteLatest(std::string message) {
  const std::lock_guard lock(mutex_);
  if (finished_ || over()) return;
  if (writing_) {
    next_message_ = std::move(message);
  } else {
    StartWrite(std::move(message), nullptr);
  }
}

void AsyncCall::Reply(std::string message) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(finished_, true)) return;
  stream_.WriteAndFinish(BufferOf(std::move(message)), {}, grpc::Status::OK,
                         Begin(finish_, nullptr));
}

void AsyncCall::Finish(const absl::Status& status) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(finished_, true)) return;
  if (writing_) {
    last_status_ = status;
  } else {
    stream_.Finish(ToGrpc(status), Begin(finish_, nullptr));
  }
}

}  // namespace partita::transport
