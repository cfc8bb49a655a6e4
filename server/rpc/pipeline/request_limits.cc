#include "server/rpc/pipeline/request_limits.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/message.h>
#include <google/protobuf/wire_format_lite.h>

#include <limits>

#include "absl/strings/match.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "server/api/limits.h"

namespace partita::rpc {
namespace {

using google::protobuf::FieldDescriptor;
using Wire = google::protobuf::internal::WireFormatLite;

constexpr size_t kBySize = 0;
constexpr size_t kNoLimit = std::numeric_limits<size_t>::max();
// A valid pair has two ids, and so at least this many bytes.
constexpr size_t kFewestBytesOfAPair = 8;
// A newer client may send fields that this server does not know. Protobuf keeps each in memory.
constexpr size_t kMostUnknownFields = 2'000'000;
// What the heap takes for a string or an unknown field, besides its content.
constexpr size_t kBytesOfAString = 56;
// A packed byte becomes at most a number of 4 bytes, or part of one of 8.
constexpr size_t kBytesForAPackedByte = 4;

constexpr std::pair<const char*, size_t> kUnusualLimits[] = {
    {"candidates.groups", api::kMostCandidates},
    {"candidates.groups.members", api::kMostSeatsInCandidates},
    {"candidates.groups.resources", api::kMostSeatsInCandidates},
    {"feedback.members", api::kMostSeatsInBatch},
    {"members.categories", api::kMostAttributesInBatch},
    {"members.numbers", api::kMostAttributesInBatch},
    {"pairs.pairs", kBySize},
};

// Numbers need no limit, since they take about as much in memory as on the wire.
size_t LimitOf(const FieldDescriptor& field, const std::string& path) {
  if (field.is_packable() || !field.is_repeated()) return kNoLimit;
  if (absl::StartsWith(path, "part.")) return api::kMostItemsInArchivePart;
  for (const auto& [unusual, most] : kUnusualLimits) {
    if (path == unusual) return most;
  }
  return field.message_type() != nullptr ? api::kLargestBatch : api::kMostMembers;
}

size_t BytesOf(const FieldDescriptor& field) {
  if (field.is_map()) return 2 * kBytesOfAString;
  if (field.message_type() != nullptr) {
    return google::protobuf::MessageFactory::generated_factory()
               ->GetPrototype(field.message_type())
               ->SpaceUsedLong() +
           2 * sizeof(void*);
  }
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_STRING) return kBytesOfAString;
  return field.is_repeated() ? sizeof(double) : 0;
}

absl::Status Malformed() { return Invalid("the request is not a well-formed Protobuf message"); }

absl::Status TooMany(absl::string_view what, size_t most) {
  return WithReason(Invalid(what, " has too many items in all; the limit is ", most),
                    "LIMIT_EXCEEDED");
}

}  // namespace

class RequestLimits::Scanner {
 public:
  Scanner(const std::vector<Field>& fields, absl::string_view wire)
      : fields_(fields),
        input_(reinterpret_cast<const uint8_t*>(wire.data()), static_cast<int>(wire.size())),
        counts_(fields.size()),
        most_by_size_(api::kLargestBatch + wire.size() / kFewestBytesOfAPair) {
    input_.PushLimit(static_cast<int>(wire.size()));
  }

  absl::Status ScanMessage(const Field& message) {
    while (input_.BytesUntilLimit() > 0) {
      const uint32_t tag = input_.ReadTag();
      const auto number = static_cast<size_t>(Wire::GetTagFieldNumber(tag));
      const int index = number < message.children.size() ? message.children[number] : 0;
      const Field& field = fields_[index];
      const int wire_type = Wire::GetTagWireType(tag);
      const bool packed = field.may_be_packed && wire_type == Wire::WIRETYPE_LENGTH_DELIMITED;
      const bool known = index != 0 && (packed || wire_type == field.wire_type);
      RETURN_IF_ERROR(Count(known ? index : 0));
      if (wire_type == Wire::WIRETYPE_LENGTH_DELIMITED) {
        RETURN_IF_ERROR(ScanContent(known ? field : fields_[0], known && field.is_message));
      } else if (wire_type == Wire::WIRETYPE_START_GROUP || !Wire::SkipField(&input_, tag)) {
        return Malformed();
      }
    }
    return absl::OkStatus();
  }

  size_t bytes() const { return bytes_; }

 private:
  // The first field's count is that of the unknown ones.
  absl::Status Count(int index) {
    const Field& field = fields_[index];
    const size_t most = field.most == kBySize ? most_by_size_ : field.most;
    bytes_ += field.bytes_each;
    return ++counts_[index] <= most ? absl::OkStatus() : TooMany(field.path, most);
  }

  absl::Status ScanContent(const Field& field, bool is_message) {
    int length = 0;
    if (!input_.ReadVarintSizeAsInt(&length) || length > input_.BytesUntilLimit())
      return Malformed();
    if (!is_message) {
      const bool whole_numbers = field.may_be_packed && field.wire_type == Wire::WIRETYPE_VARINT;
      bytes_ += length * (whole_numbers ? kBytesForAPackedByte : 1);
      input_.Skip(length);
      return absl::OkStatus();
    }
    const auto outer = input_.PushLimit(length);
    RETURN_IF_ERROR(ScanMessage(field));
    input_.PopLimit(outer);
    return absl::OkStatus();
  }

  const std::vector<Field>& fields_;
  google::protobuf::io::CodedInputStream input_;
  std::vector<size_t> counts_;
  const size_t most_by_size_;
  size_t bytes_ = 0;
};

RequestLimits::RequestLimits(const google::protobuf::Descriptor& request)
    : fields_{{"the list of unknown fields", kMostUnknownFields, kBytesOfAString}} {
  AddChildren(0, request);
}

// No message of the API contains itself, so this ends.
void RequestLimits::AddChildren(int parent, const google::protobuf::Descriptor& type) {
  for (int i = 0; i < type.field_count(); ++i) {
    const FieldDescriptor& field = *type.field(i);
    const std::string path = parent == 0 ? field.name() : fields_[parent].path + "." + field.name();
    const auto index = static_cast<int>(fields_.size());
    fields_.push_back({path, LimitOf(field, path), BytesOf(field),
                       Wire::WireTypeForFieldType(static_cast<Wire::FieldType>(field.type())),
                       field.message_type() != nullptr, field.is_packable()});
    std::vector<int>& children = fields_[parent].children;
    children.resize(std::max<size_t>(children.size(), field.number() + 1));
    children[field.number()] = index;
    if (field.message_type() != nullptr) AddChildren(index, *field.message_type());
  }
}

absl::StatusOr<size_t> RequestLimits::Measure(absl::string_view wire) const {
  Scanner scanner(fields_, wire);
  RETURN_IF_ERROR(scanner.ScanMessage(fields_[0]));
  return scanner.bytes();
}

}  // namespace partita::rpc
