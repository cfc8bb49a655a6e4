#include "server/rpc/standard/reflection.h"

#include <google/protobuf/descriptor.pb.h>

#include <algorithm>
#include <vector>

#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "server/rpc/standard/small_request.h"

namespace partita::rpc {
namespace {

// The two versions are the same on the wire.
using Request = grpc::reflection::v1alpha::ServerReflectionRequest;
using Response = grpc::reflection::v1alpha::ServerReflectionResponse;
using google::protobuf::FileDescriptor;

constexpr const char* kServices[] = {"partita.v1.MatchingService", "partita.v1.SolverService",
                                     "partita.v1.AdminService", "grpc.health.v1.Health",
                                     "grpc.reflection.v1alpha.ServerReflection"};

// The file comes first, and then all that it imports.
void Describe(const FileDescriptor& file, Response& response) {
  std::vector<const FileDescriptor*> files = {&file};
  for (size_t next = 0; next < files.size(); ++next) {
    google::protobuf::FileDescriptorProto description;
    files[next]->CopyTo(&description);
    response.mutable_file_descriptor_response()->add_file_descriptor_proto(
        description.SerializeAsString());
    for (int i = 0; i < files[next]->dependency_count(); ++i) {
      const FileDescriptor* imported = files[next]->dependency(i);
      if (std::count(files.begin(), files.end(), imported) == 0) files.push_back(imported);
    }
  }
}

// The API declares no extensions.
Response Answer(const Request& request) {
  const google::protobuf::DescriptorPool& pool =
      *google::protobuf::DescriptorPool::generated_pool();
  Response response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  const FileDescriptor* file = request.has_file_by_filename()
                                   ? pool.FindFileByName(request.file_by_filename())
                               : request.has_file_containing_symbol()
                                   ? pool.FindFileContainingSymbol(request.file_containing_symbol())
                                   : nullptr;
  if (file != nullptr) {
    Describe(*file, response);
  } else if (request.has_list_services()) {
    for (const char* name : kServices)
      response.mutable_list_services_response()->add_service()->set_name(name);
  } else if (pool.FindMessageTypeByName(request.all_extension_numbers_of_type()) != nullptr) {
    response.mutable_all_extension_numbers_response()->set_base_type_name(
        request.all_extension_numbers_of_type());
  } else {
    response.mutable_error_response()->set_error_code(
        static_cast<int>(absl::StatusCode::kNotFound));
    response.mutable_error_response()->set_error_message("there is no such file or symbol");
  }
  return response;
}

void AnswerNext(const transport::CallPtr& call) {
  call->Read([call](bool more) {
    if (!more) return call->Finish(absl::OkStatus());
    if (Request request; ParseSmallRequest(*call, request)) {
      call->Write(Answer(request).SerializeAsString(), [call](bool sent) {
        sent ? AnswerNext(call) : call->Finish(absl::CancelledError());
      });
    }
  });
}

}  // namespace

bool ServeReflection(const transport::CallPtr& call) {
  if (call->path() != "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo" &&
      call->path() != "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    return false;
  AnswerNext(call);
  return true;
}

}  // namespace partita::rpc
