// What the store holds. It gives these no meaning; server/session does.
// Times are microseconds since the Unix epoch. A session's members are known by number everywhere
// but in MemberRow, so erasing an id is a change to one row.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace partita::store {

struct SessionKey {
  std::string tenant;
  std::string name;

  bool operator==(const SessionKey&) const = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const SessionKey& key) {
    return Hash::combine(std::move(hash), key.tenant, key.name);
  }
};

struct SessionRow {
  int64_t uid = 0;  // Never reused, unlike a name.
  std::string name;
  int64_t version = 0;  // Counts writes.
  std::string settings;
  int64_t create_time = 0;
  int64_t update_time = 0;
  int64_t last_round = 0;
  int64_t last_feedback = 0;
  // Derived, and kept here so that sessions can be listed without loading them.
  int64_t member_count = 0;
  int64_t feedback_count = 0;
  bool converged = false;
  // Not stored. It changes whenever the database may have gone back in time, as by a restore or a
  // failover, after which the same version can mean other writes.
  int64_t epoch = 0;
};

struct MemberRow {
  int number = 0;
  std::string id;  // Empty once erased.
  bool active = true;
  std::string attributes;
  int64_t waits = 0;
};

struct PairRow {
  int first = 0;
  int second = 0;
  bool active = true;  // A dropped pair stays, so that other replicas learn of it.
};

struct RoundRow {
  int64_t number = 0;
  std::string assignment;
  bool cancelled = false;
  int64_t create_time = 0;
  std::string details;
};

struct FeedbackRow {
  int64_t number = 0;
  int64_t round = 0;
  int group_index = 0;
  int rater = 0;
  int64_t time = 0;
  double happiness = 0;
  double weight = 0;
  std::string members;
  double holdout = 0;
  int pool = 0;
  int64_t id_hash = 0;
};

// The record of a write that had a request id.
struct Receipt {
  std::string request_id;
  std::string fingerprint;
  std::string reply;
  int64_t create_time = 0;
};

// One step of a session, or the sum of several. Rows replace those with the same number.
struct Changes {
  SessionRow session;  // As it is afterwards.
  std::vector<MemberRow> members;
  std::vector<PairRow> pairs;
  std::deque<FeedbackRow> feedback;  // By number. A deque, so a load can free it as it goes.
  // Only their numbers and assignments are kept. An empty assignment stands for a cancelled round.
  std::vector<RoundRow> remembered_rounds;

  // The rest are written but not read back with the above.
  int64_t forget_rounds_before = 0;  // Drops earlier remembered rounds, before any are added.
  std::optional<int64_t> shed_feedback_before;  // Drops the stored ratings with earlier times.
  std::vector<int64_t> superseded_feedback;
  std::vector<RoundRow> rounds;
  std::vector<Receipt> receipts;
};

struct KeyRow {
  std::string id;
  std::string tenant;
  std::string hash;
  std::string description;
  int64_t create_time = 0;
  int64_t revoke_time = 0;  // 0 if not revoked.
};

}  // namespace partita::store
