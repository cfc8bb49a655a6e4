// One gRPC call, as bytes. Nothing above this folder includes gRPC's headers.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "server/transport/inflate.h"

namespace partita::transport {

// No method blocks, and none of a request is read until Read is called. A callback runs on a thread
// that serves many other calls, so it must not block either.
//
// It is thread-safe. At most one Read and one Write may be outstanding.
class Call {
 public:
  using Callback = std::function<void(bool ok)>;

  virtual ~Call() = default;

  // For example, "/partita.v1.SolverService/Solve".
  virtual const std::string& path() const = 0;

  // The value of a header, or "" if it was not sent.
  virtual absl::string_view Header(const char* name) const = 0;

  // The time until the caller's deadline, which is centuries if they set none.
  virtual double SecondsLeft() const = 0;

  // Whether the call has ended, as it does when the caller cancels it or goes away.
  virtual bool over() const = 0;

  // Receives the next message. The callback gets false at the end of the stream.
  virtual void Read(Callback done) = 0;

  // The size of the message that was read last, as it came, and whether that was compressed.
  virtual size_t message_size() const = 0;
  virtual bool message_is_compressed() const = 0;

  // The message's bytes, at the cost of one copy. A compressed one is inflated as in inflate.h, up
  // to the server's limit on a message.
  virtual absl::StatusOr<std::string> TakeMessage(CheckRoom check_room) = 0;

  // Sends one message of a stream. The callback gets false if the call is over.
  virtual void Write(std::string message, Callback done) = 0;

  // For streams in which only the newest message matters. If the reader is slow, a message that has
  // not started yet is replaced by the next.
  virtual void WriteLatest(std::string message) = 0;

  // These end the call, after any write that is under way. Only the first of them counts.
  virtual void Reply(std::string message) = 0;
  virtual void Finish(const absl::Status& status) = 0;

  // Keeps `token` until gRPC is done with the call, and so until its reply has been sent.
  virtual void KeepUntilSent(std::shared_ptr<const void> token) = 0;
};

using CallPtr = std::shared_ptr<Call>;

}  // namespace partita::transport
