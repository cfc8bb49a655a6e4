// The fixed limits of docs/operations.md, and the checks of ids.
#pragma once

#include <cstddef>

#include "absl/container/flat_hash_set.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "base/errors.h"
#include "base/text.h"

namespace partita::api {

inline constexpr size_t kLongestId = 256;
inline constexpr size_t kMostMembers = 1'000'000;  // In a call, and ever in one session.
inline constexpr size_t kLargestBatch = 100'000;
inline constexpr size_t kMostFeedback = 20'000'000;
inline constexpr size_t kMostSeatsInBatch = 2'000'000;  // A seat is one member of one rated group.
inline constexpr size_t kMostSeats = 200'000'000;
inline constexpr size_t kMostAttributesInBatch = 2'000'000;  // Of each kind.
inline constexpr size_t kMostCandidates = 2'000'000;
inline constexpr size_t kMostSeatsInCandidates = 8'000'000;
inline constexpr double kLargestGain = 1e30;
inline constexpr size_t kMostStandingPairs = 1'000'000;
inline constexpr size_t kMostItemsInArchivePart = 2'000'000;  // Of each kind.
inline constexpr double kLargestHappiness = 1e30;
inline constexpr double kLargestRatingWeight = 1e9;

// What rounds show in place of an erased id.
inline constexpr char kErasedId[] = "[erased]";

// Up to this many members, estimates are brought up to date before any call uses them.
inline constexpr size_t kMostMembersKeptExact = 1000;

// InvalidArgument unless `id` has 1 to kLongestId bytes and no NUL. The message lacks its subject:
// the caller puts the field's name in front.
absl::Status CheckId(absl::string_view id);

// InvalidArgument if `count` is over `most`.
absl::Status CheckCount(absl::string_view field, size_t count, size_t most);

// ResourceExhausted if a session would come to hold more than `most` of `what`.
absl::Status CheckRoom(absl::string_view what, size_t count, size_t most);

// InvalidArgument, with a message that starts at the field's name, for a value out of range.
absl::Status CheckRating(double happiness, double weight);

// CheckId, for the id of someone who joins a roster.
absl::Status CheckNewId(absl::string_view id);

// Checks that `ids`, strings or views, are not too many, all valid and all different.
template <typename Range>
absl::Status CheckIds(absl::string_view field, const Range& ids) {
  if (absl::Status count = CheckCount(field, ids.size(), kMostMembers); !count.ok()) return count;
  absl::flat_hash_set<absl::string_view> seen(ids.size());
  for (const auto& id : ids) {
    const size_t index = seen.size();
    if (absl::Status form = CheckId(id); !form.ok()) return Prefixed(Item(field, index), form);
    if (!seen.insert(id).second)
      return Invalid(Item(field, index), " is a duplicate: ", Quoted(id), " is listed twice");
  }
  return absl::OkStatus();
}

}  // namespace partita::api
