// The limits on members' attributes.
#pragma once

#include <set>
#include <string>

#include "absl/status/status.h"
#include "core/learn/data/attributes.h"

namespace partita::api {

inline constexpr size_t kMostAttributes = 64;  // Different names, in one session.
inline constexpr double kLargestAttribute = 1e30;

// Returns InvalidArgument, with a message that starts at the field's name, for a name or a category
// that would not do as an id, or for a number out of range.
absl::Status CheckAttributes(const learn::Attributes& attributes);

// Gathers the names that a session would have. A name that is both a category and a number counts
// twice.
class AttributeNames {
 public:
  void Add(const learn::AttributeTable& table);
  void Add(const learn::Attributes& attributes);

  // Returns ResourceExhausted if there are too many.
  absl::Status CheckRoom() const;

 private:
  std::set<std::pair<std::string, bool>> names_;
};

}  // namespace partita::api
