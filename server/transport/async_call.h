// A Call on top of gRPC's completion queue.
#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include <atomic>
#include <mutex>
#include <optional>

#include "absl/base/thread_annotations.h"
#include "server/transport/call.h"

namespace partita::transport {

// The tag of one operation on a completion queue. It keeps its call alive until it has completed.
struct Operation {
  // Empties the operation first, so that the callback may start it again.
  void Complete(bool ok);

  CallPtr call;
  Call::Callback done;
};

class AsyncCall final : public Call, public std::enable_shared_from_this<AsyncCall> {
 public:
  // Asks gRPC for the next call that arrives. `arrived` gets null if the server shuts down first.
  // Only one thread may poll the queue. The call keeps `token` for as long as it exists.
  static void Request(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue,
                      size_t largest_message, std::shared_ptr<const void> token,
                      std::function<void(CallPtr)> arrived);

  const std::string& path() const override { return context_.method(); }
  absl::string_view Header(const char* name) const override;
  double SecondsLeft() const override;
  bool over() const override { return over_.load(std::memory_order_relaxed); }
  void Read(Callback done) override;
  size_t message_size() const override { return message_.Length(); }
  bool message_is_compressed() const override;
  absl::StatusOr<std::string> TakeMessage(CheckRoom check_room) override;
  void Write(std::string message, Callback done) override;
  void WriteLatest(std::string message) override;
  void Reply(std::string message) override;
  void Finish(const absl::Status& status) override;
  void KeepUntilSent(std::shared_ptr<const void> token) override { sent_token_ = std::move(token); }

 private:
  void* Begin(Operation& operation, Callback done);
  void StartWrite(std::string message, Callback done);
  void AfterWrite();

  std::shared_ptr<const void> server_token_;  // It is first, so that it is released last.
  std::shared_ptr<const void> sent_token_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer message_;
  size_t largest_message_ = 0;
  Operation arrival_, end_, read_, write_, finish_;
  std::atomic<bool> over_ = false;

  std::mutex mutex_;
  bool writing_ ABSL_GUARDED_BY(mutex_) = false;
  bool finished_ ABSL_GUARDED_BY(mutex_) = false;
  // These two wait for the write that is under way.
  std::optional<std::string> next_message_ ABSL_GUARDED_BY(mutex_);
  std::optional<absl::Status> last_status_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita::transport
