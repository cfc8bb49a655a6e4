#include "server/transport/errors.h"

#include "base/error_details.pb.h"
#include "base/errors.h"
#include "base/text.h"

namespace partita::transport {
namespace {

// Past about 8 KB of message and details, gRPC would replace the status with its own.
constexpr size_t kLongestMessage = 1500;

}  // namespace

grpc::Status ToGrpc(const absl::Status& status) {
  if (status.ok()) return grpc::Status::OK;
  absl::string_view message = status.message().substr(0, kLongestMessage);
  message = message.substr(0, ValidUtf8Prefix(message));
  wire::ErrorInfo info;
  info.set_reason(ReasonOf(status).empty() ? absl::StatusCodeToString(status.code())
                                           : ReasonOf(status));
  info.set_domain("partita");
  wire::Status details;
  details.set_code(status.raw_code());
  details.set_message(std::string(message));
  google::protobuf::Any* any = details.add_details();
  any->set_type_url("type.googleapis.com/google.rpc.ErrorInfo");
  any->set_value(info.SerializeAsString());
  return {static_cast<grpc::StatusCode>(status.raw_code()), details.message(),
          details.SerializeAsString()};
}

}  // namespace partita::transport
