#include "server/session/archive/archive.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/commands/roster.h"
#include "server/session/state/stored_json.h"

namespace partita::session {
namespace {

// Parts stay well below gRPC's default limit of 4 MiB a message.
constexpr size_t kItemsPerPart = 2000;
constexpr size_t kSeatsPerPart = 200'000;
constexpr int64_t kMostRounds = int64_t{1} << 60;

class Exporter {
 public:
  Exporter(const store::SessionKey& key, store::Store& store, const ArchiveSink& sink)
      : key_(key), store_(store), sink_(sink) {}

  void Copy(const SessionState& state) {
    row_ = state.row();
    record_ = state.record();
    members_ = state.members();
    std::copy_if(state.kept_apart_pairs().begin(), state.kept_apart_pairs().end(),
                 std::back_inserter(pairs_),
                 [](const std::pair<int, int>& pair) { return pair.first < pair.second; });
  }

  absl::Status Send() {
    part_.header = {record_.settings, row_.create_time, row_.last_round, row_.converged};
    for (const store::MemberRow& member : members_) RETURN_IF_ERROR(Add(part_.members, member));
    for (const auto& pair : pairs_) RETURN_IF_ERROR(Add(part_.pairs, pair));
    for (const int at : record_.ratings.Current()) {
      seats_ += record_.ratings[at].members.size();
      RETURN_IF_ERROR(Add(part_.ratings, record_.ratings[at]));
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
        seats_ += row.assignment.size() / 4;
        ASSIGN_OR_RETURN(NumberedRound round, FromRow(row, members_.size()));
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
  ArchivePart part_;
  size_t seats_ = 0;
  int64_t sent_ = 0;
};

template <typename... Pieces>
absl::Status Damaged(const Pieces&... pieces) {
  return Invalid("the archive is damaged: ", pieces...);
}

bool IsAssignment(const Grouping& assignment) {
  absl::flat_hash_set<int> seen;
  for (const Group& group : assignment.groups) {
    if (group.size() < 2 || group.size() > kLargestGroupSize) return false;
    for (const int member : group) {
      if (!seen.insert(member).second) return false;
    }
  }
  return true;
}

}  // namespace

absl::Status ExportSession(const store::SessionKey& key, LiveSession& session, store::Store& store,
                           const ArchiveSink& sink) {
  Exporter exporter(key, store, sink);
  RETURN_IF_ERROR(session.Read([&](const LiveSession::View& view) {
    exporter.Copy(view.state);
    return absl::OkStatus();
  }));
  return exporter.Send();
}

Importer::~Importer() {
  if (row_.uid != 0) store_.DiscardStaged(row_.uid).IgnoreError();
}

absl::Status Importer::Start(const ArchivePart::Header& header) {
  RETURN_IF_ERROR(learn::CheckRanges(header.settings));
  if (header.round_count < 0 || header.round_count > kMostRounds)
    return Damaged("round_count is ", header.round_count);
  settings_ = header.settings;
  row_ = {.version = 1,
          .settings = Encode(settings_),
          .create_time = header.create_time,
          .update_time = absl::ToUnixMicros(absl::Now()),
          .last_round = header.round_count,
          .converged = header.converged};
  ASSIGN_OR_RETURN(row_.uid, store_.CreateStaged(row_));
  return absl::OkStatus();
}

absl::Status Importer::Add(const ArchivePart& part) {
  if (complete_) return Damaged("it goes on after its footer");
  if (part.header.has_value() != (row_.uid == 0))
    return Damaged("its first part, and no other, must have the header");
  if (part.header) RETURN_IF_ERROR(Start(*part.header));
  store::Changes changes;
  RETURN_IF_ERROR(AddRoster(part, changes));
  RETURN_IF_ERROR(AddRecord(part, changes));
  items_ += static_cast<int64_t>(part.items());
  complete_ = part.item_count.has_value();
  if (complete_ && *part.item_count != items_)
    return Damaged("it has ", items_, " items, but should have ", *part.item_count);
  row_.update_time = absl::ToUnixMicros(absl::Now());
  changes.session = row_;
  const absl::Status added = store_.AddToStaged(changes);
  return absl::IsAlreadyExists(added) ? Damaged("a request id comes twice") : added;
}

absl::Status Importer::AddRoster(const ArchivePart& part, store::Changes& changes) {
  RETURN_IF_ERROR(api::CheckRoom("members", members_ + part.members.size(), api::kMostMembers));
  RETURN_IF_ERROR(
      api::CheckRoom("standing pairs", pairs_.size() + part.pairs.size(), api::kMostStandingPairs));
  for (const store::MemberRow& member : part.members) {
    const bool sound = member.id.empty()
                           ? !member.active
                           : api::CheckNewId(member.id).ok() && ids_.insert(member.id).second;
    if (!sound) return Damaged("member ", members_, " has a bad or repeated id");
    changes.members.push_back({members_++, member.id, member.active});
    row_.member_count += member.active ? 1 : 0;
  }
  for (const auto& [first, second] : part.pairs) {
    if (first < 0 || first >= second || second >= members_ ||
        !pairs_.emplace(first, second).second) {
      return Damaged("a standing constraint is bad or repeated");
    }
    changes.pairs.push_back({first, second});
  }
  return absl::OkStatus();
}

absl::Status Importer::AddRecord(const ArchivePart& part, store::Changes& changes) {
  RETURN_IF_ERROR(
      api::CheckRoom("ratings", row_.feedback_count + part.ratings.size(), api::kMostFeedback));
  for (const NumberedRound& round : part.rounds) {
    const bool in_order =
        round.id > std::exchange(last_round_, round.id) && round.id <= row_.last_round;
    if (!in_order || !IsAssignment(round.assignment) ||
        !FromRow(changes.rounds.emplace_back(ToRow(round)), members_).ok()) {
      return Damaged("round ", round.id, " is malformed or out of order");
    }
  }
  for (const learn::Rating& rating : part.ratings) {
    store::FeedbackRow& row = changes.feedback.emplace_back(ToRow(rating));
    row.number = row_.feedback_count = ++row_.last_feedback;
    RETURN_IF_ERROR(api::CheckRoom("members of rated groups", seats_ += rating.members.size(),
                                   api::kMostSeats));
    const bool in_range = rating.round >= 0 && rating.round <= row_.last_round &&
                          rating.members.size() <= kLargestGroupSize;
    if (!in_range || !api::CheckRating(rating.happiness, rating.weight).ok() ||
        !FromRow(row, members_).ok()) {
      return Damaged("rating ", row.number, " is malformed");
    }
  }
  for (const store::Receipt& receipt : part.receipts) {
    if (!api::CheckId(receipt.request_id).ok() || receipt.reply.find('\0') != std::string::npos)
      return Damaged("a receipt is malformed");
    // The archive may have been imported once before, under the same id.
    if (receipt.request_id != request_.id) changes.receipts.push_back(receipt);
  }
  return absl::OkStatus();
}

absl::StatusOr<api::SessionCounts> Importer::Finish(int64_t most_sessions) {
  if (!complete_) return Damaged("it ends before its footer");
  RETURN_IF_ERROR(CheckSettings(settings_, row_.member_count, pairs_.size()));
  const api::SessionCounts counts{.member_count = row_.member_count,
                                  .round_count = row_.last_round,
                                  .feedback_count = row_.feedback_count};
  store::Changes last{.session = row_};

  if (!request_.id.empty())
    last.receipts.push_back({request_.id, request_.fingerprint, Encode(counts), row_.update_time});
  RETURN_IF_ERROR(store_.Publish(key_, last, most_sessions));
  row_.uid = 0;
  return counts;
}

}  // namespace partita::session
