#pragma once

#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "server/session/state/session_transaction.h"

namespace partita::session {

// Turns the ids in one call into member numbers. On an open roster, unknown ids get new numbers,
// which reach the transaction only with Commit; so a call that fails later leaves no trace.
class MemberResolver {
 public:
  enum class Need {
    kPresent,  // On the roster. On an open one, someone who left comes back.
    kKnown,    // On it now or in the past.
  };

  explicit MemberResolver(const SessionTransaction& transaction) : transaction_(transaction) {}

  // `ids` must be all different. Errors name the item of `field`.
  absl::StatusOr<std::vector<int>> Numbers(absl::string_view field, const api::Ids& ids, Need need);

  std::string NameOf(int member) const;

  void Commit(SessionTransaction& transaction) const;

 private:
  absl::StatusOr<int> Number(const std::string& id, Need need);

  const SessionTransaction& transaction_;
  std::vector<store::MemberRow> joining_;
  std::vector<store::MemberRow> returning_;
  absl::flat_hash_map<std::string, int> numbers_;  // Of those joining.
};

// InvalidArgument, to follow a field's name.
absl::Status UnknownMember(absl::string_view id);

}  // namespace partita::session
