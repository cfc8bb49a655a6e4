// The one lookup from members' ids to their numbers, for sessions and for Solve alike.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "server/api/grouping.h"

namespace partita::api {

// Who is known, numbered from 0. A session's state is one such directory, a transaction on it is
// another, and the list of members in a Solve request is a third.
class MemberDirectory {
 public:
  struct Entry {
    int number;
    bool present;  // It is false for someone who has left.
  };

  virtual ~MemberDirectory() = default;

  // How many numbers are in use, by those who have left too.
  virtual int numbers_in_use() const = 0;

  virtual std::optional<Entry> Find(absl::string_view id) const = 0;
  virtual std::string NameOf(int member) const = 0;

  // Whether an unknown id joins, rather than being refused.
  virtual bool open() const = 0;

  // Ends the sentence that refuses an unknown id.
  virtual const char* WhyUnknown() const {
    return "is not on the session's roster; add them first, or set config.open_roster";
  }
};

// Turns the ids in one call into numbers. If the directory is open, unknown ids get the next
// numbers. The directory itself is not changed, so a call that fails later leaves no trace; a write
// passes arrivals() to its transaction once it is sure to succeed.
class MemberResolver {
 public:
  enum class Need {
    kPresent,  // They must be on the roster. On an open one, someone who left comes back.
    kKnown,    // They must be on it now, or have been in the past.
  };

  // Someone whom the call adds to the roster, or brings back to it.
  struct Arrival {
    int number;
    std::string id;
  };

  // The directory must outlive the resolver.
  explicit MemberResolver(const MemberDirectory& directory) : directory_(directory) {}

  // Looks up one id. An error's message is meant to follow a field's name.
  absl::StatusOr<int> Number(absl::string_view id, Need need);

  // Looks up a list of ids, which must be all different. An error names the item of `field`.
  absl::StatusOr<std::vector<int>> Numbers(absl::string_view field, const Ids& ids, Need need);

  std::string NameOf(int member) const;

  // How many numbers are in use, with those that this call has given out.
  int numbers_in_use() const {
    return directory_.numbers_in_use() + static_cast<int>(joining_.size());
  }

  // Those who return, and then those who are new, in the order of their numbers.
  std::vector<Arrival> arrivals() const;

 private:
  const MemberDirectory& directory_;
  std::vector<Arrival> returning_;
  std::vector<Arrival> joining_;
  absl::flat_hash_map<std::string, int> arrived_;  // The numbers of both, by id.
};

}  // namespace partita::api
