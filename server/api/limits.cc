#include "server/api/limits.h"

#include <cmath>

namespace partita::api {

absl::Status CheckId(absl::string_view id) {
  if (id.empty()) return Invalid(" is required, and must not be empty");
  if (id.size() > kLongestId)
    return Invalid(" is ", id.size(), " bytes long; the limit is ", kLongestId);
  if (id.find('\0') != absl::string_view::npos) return Invalid(" must not contain NUL");
  return absl::OkStatus();
}

absl::Status CheckCount(absl::string_view field, size_t count, size_t most) {
  if (count <= most) return absl::OkStatus();
  return WithReason(Invalid(field, " would hold ", count, " items; the limit is ", most),
                    "LIMIT_EXCEEDED");
}

absl::Status CheckNewId(absl::string_view id) {
  return id == kErasedId ? Invalid(" is ", kErasedId, ", which stands for erased ids")
                         : CheckId(id);
}

absl::Status CheckRoom(absl::string_view what, size_t count, size_t most) {
  if (count <= most) return absl::OkStatus();
  return WithReason(absl::ResourceExhaustedError(absl::StrCat("the session would hold ", count, " ",
                                                              what, "; the limit is ", most)),
                    "SESSION_FULL");
}

absl::Status CheckRating(double happiness, double weight) {
  if (std::isnan(happiness) || std::abs(happiness) > kLargestHappiness) {
    return Invalid("happiness is ", happiness, ": it must be finite, and at most ",
                   kLargestHappiness, " in size");
  }
  if (std::isnan(weight) || weight < 1 / kLargestRatingWeight || weight > kLargestRatingWeight) {
    return Invalid("weight is ", weight, ": it must be from ", 1 / kLargestRatingWeight, " to ",
                   kLargestRatingWeight);
  }
  return absl::OkStatus();
}

}  // namespace partita::api
