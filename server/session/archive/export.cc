#include "server/session/archive/export.h"

#include <algorithm>
#include <map>
#include <utility>

namespace partita::session {
namespace {

// Parts stay well below gRPC's default limit of 4 MiB a message.
constexpr size_t kItemsPerPart = 2000;
constexpr size_t kSeatsPerPart = 200'000;

class Exporter {
 public:
  Exporter(const store::SessionKey& key, store::Store& store, const ArchiveSink& sink)
      : key_(key), store_(store), sink_(sink) {}

  void Copy(const SessionState& state) {
    row_ = state.row();
    record_ = state.record();
    members_ = state.members();
    remembered_ = state.round_memory().rounds();
    std::copy_if(state.kept_apart_pairs().begin(), state.kept_apart_pairs().end(),
                 std::back_inserter(pairs_),
                 [](const std::pair<int, int>& pair) { return pair.first < pair.second; });
  }

  absl::Status Send() {
    part_.header = {record_.settings, row_.create_time, row_.last_round, row_.converged};
    for (const store::MemberRow& member : members_) {
      ASSIGN_OR_RETURN(learn::Attributes attributes, AttributesOf(member));
      seats_ += member.attributes.size() / 4;
      RETURN_IF_ERROR(
          Add(part_.members, {member.id, member.active, std::move(attributes), member.waits}));
    }
    for (const auto& pair : pairs_) RETURN_IF_ERROR(Add(part_.pairs, pair));
    for (const int at : record_.ratings.Current()) {
      seats_ += record_.ratings[at].members.size();
      RETURN_IF_ERROR(Add(part_.ratings, record_.ratings[at]));
    }
    for (auto& [id, groups] : remembered_) {
      for (const Group& group : groups) seats_ += group.size();
      RETURN_IF_ERROR(Add(part_.remembered_rounds, {.id = id, .assignment = {std::move(groups)}}));
    }
    RETURN_IF_ERROR(SendRounds());
    RETURN_IF_ERROR(SendReceipts());
    part_.item_count = sent_;
    return sink_(part_);
  }

 private:
  template <typename Item>
  absl::Status Add(std::vector<Item>& list, Item item) {
    list.push_back(std::move(item));
    ++sent_;
    if (part_.items() < kItemsPerPart && seats_ < kSeatsPerPart) return absl::OkStatus();
    seats_ = 0;
    return sink_(std::exchange(part_, {}));
  }

  template <typename Rows>
  absl::Status Fetch(Rows& rows,
                     const std::function<absl::StatusOr<Rows>(store::SessionReader&)>& read) {
    return store_.Read(key_, [&](store::SessionReader& reader) -> absl::Status {
      if (reader.row().uid != row_.uid)
        return absl::AbortedError("the session was deleted during the export");
      ASSIGN_OR_RETURN(rows, read(reader));
      return absl::OkStatus();
    });
  }

  absl::Status SendRounds() {
    std::vector<store::RoundRow> rows;
    for (int64_t next = 1; next <= row_.last_round; next = rows.back().number + 1) {
      RETURN_IF_ERROR(Fetch<std::vector<store::RoundRow>>(
          rows, [&](store::SessionReader& reader) { return reader.Rounds(next, kItemsPerPart); }));
      if (rows.empty()) break;
      for (const store::RoundRow& row : rows) {
        if (row.number > row_.last_round) break;
        seats_ += (row.assignment.size() + row.details.size()) / 4;
        ASSIGN_OR_RETURN(api::NumberedRound round, FromRow(row, members_.size()));
        RETURN_IF_ERROR(Add(part_.rounds, std::move(round)));
      }
    }
    return absl::OkStatus();
  }

  absl::Status SendReceipts() {
    std::vector<store::Receipt> rows;
    do {
      const std::string after = rows.empty() ? "" : rows.back().request_id;
      RETURN_IF_ERROR(Fetch<std::vector<store::Receipt>>(rows, [&](store::SessionReader& reader) {
        return reader.Receipts(after, row_.version, kItemsPerPart);
      }));
      for (const store::Receipt& receipt : rows) RETURN_IF_ERROR(Add(part_.receipts, receipt));
    } while (!rows.empty());
    return absl::OkStatus();
  }

  const store::SessionKey& key_;
  store::Store& store_;
  const ArchiveSink& sink_;
  store::SessionRow row_;
  learn::Record record_;
  std::vector<store::MemberRow> members_;
  std::vector<std::pair<int, int>> pairs_;
  std::map<int64_t, Partition> remembered_;
  api::ArchivePart part_;
  size_t seats_ = 0;
  int64_t sent_ = 0;
};

}  // namespace

absl::Status ExportSession(SessionManager& sessions, const store::SessionKey& key,
                           const ArchiveSink& sink) {
  Exporter exporter(key, sessions.store(), sink);
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) {
    exporter.Copy(read.state);
    return absl::OkStatus();
  }));
  return exporter.Send();
}

}  // namespace partita::session
