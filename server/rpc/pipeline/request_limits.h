// Counts what a request holds before it is parsed.
//
// Two bytes on the wire can become a hundred in memory, so a limit on bytes alone protects nothing.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace google::protobuf {
class Descriptor;
}

namespace partita::rpc {

// The limits of one type of request. Every repeated field has one, so a new field is safe by
// default; request_limits.cc lists those whose limit is not the usual one. It is thread-safe.
class RequestLimits {
 public:
  explicit RequestLimits(const google::protobuf::Descriptor& request);

  // Returns about how many bytes the request will take once it is parsed, or InvalidArgument if it
  // is malformed or a field has too many items.
  //
  // Cost: one pass over the bytes, which stops at the first item too many.
  absl::StatusOr<size_t> Measure(absl::string_view wire) const;

 private:
  class Scanner;

  // A field, at one place in the request. Its items are counted over all the messages that hold it.
  struct Field {
    std::string path;
    size_t most = 0;        // When it is 0, the request's size sets the limit.
    size_t bytes_each = 0;  // What an item takes in memory, besides its content.
    int wire_type = 0;
    bool is_message = false;
    bool may_be_packed = false;
    std::vector<int> children;  // By field number: an index into `fields_`, or 0 if it is unknown.
  };

  void AddChildren(int parent, const google::protobuf::Descriptor& type);

  std::vector<Field> fields_;  // The first stands for the request itself.
};

}  // namespace partita::rpc
