#include "server/session/archive/import.h"

#include <utility>

#include "server/api/attribute_limits.h"
#include "server/api/limits.h"
#include "server/session/commands/lifecycle.h"

namespace partita::session {
namespace {

// Far beyond any real session, and far from overflowing.
constexpr int64_t kMostRounds = int64_t{1} << 60;

template <typename... Pieces>
absl::Status Damaged(const Pieces&... pieces) {
  return Invalid("the archive is damaged: ", pieces...);
}

bool IsSound(const api::NumberedRound& round) {
  const Grouping& assignment = round.assignment;
  const std::vector<api::GroupDetails>& details = round.details.groups;
  if (!details.empty() && details.size() != assignment.groups.size()) return false;
  for (const api::GroupDetails& group : details) {
    if (!group.label.empty() && !api::CheckId(group.label).ok()) return false;
  }
  absl::flat_hash_set<int> seen;
  for (const Group& group : assignment.groups) {
    if (group.empty() || group.size() > kLargestGroupSize) return false;
    for (const int member : group) {
      if (!seen.insert(member).second) return false;
    }
  }
  return true;
}

// The staged session is discarded unless Finish succeeds.
class Importer {
 public:
  // The fingerprint of `request` is read only by Finish.
  Importer(store::SessionKey key, store::Store& store, size_t most_ratings,
           const api::RequestId& request)
      : key_(std::move(key)), store_(store), most_ratings_(most_ratings), request_(request) {}
  Importer(const Importer&) = delete;
  ~Importer();

  absl::Status Add(const api::ArchivePart& part);

  // AlreadyExists if the name is taken.
  absl::StatusOr<api::SessionCounts> Finish(int64_t most_sessions);

 private:
  absl::Status Start(const api::ArchivePart::Header& header);
  absl::Status AddRoster(const api::ArchivePart& part, store::Changes& changes);
  absl::Status AddRecord(const api::ArchivePart& part, store::Changes& changes);

  store::SessionKey key_;
  store::Store& store_;
  size_t most_ratings_;
  const api::RequestId& request_;
  store::SessionRow row_;  // Its uid is 0 until the header has come.
  learn::Settings settings_;
  absl::flat_hash_set<std::string> ids_;
  api::AttributeNames attribute_names_;
  absl::flat_hash_set<std::pair<int, int>> pairs_;
  int members_ = 0;
  int64_t last_round_ = 0;
  int64_t last_remembered_ = 0;
  int remembered_ = 0;
  int64_t items_ = 0;
  size_t seats_ = 0;
  bool complete_ = false;
};

Importer::~Importer() {
  if (row_.uid != 0) store_.DiscardStaged(row_.uid).IgnoreError();
}

absl::Status Importer::Start(const api::ArchivePart::Header& header) {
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

absl::Status Importer::Add(const api::ArchivePart& part) {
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

absl::Status Importer::AddRoster(const api::ArchivePart& part, store::Changes& changes) {
  RETURN_IF_ERROR(api::CheckRoom("members", members_ + part.members.size(), api::kMostMembers));
  RETURN_IF_ERROR(
      api::CheckRoom("standing pairs", pairs_.size() + part.pairs.size(), api::kMostStandingPairs));
  for (const api::ArchivePart::Member& member : part.members) {
    const bool sound = member.id.empty()
                           ? !member.active && member.attributes.empty()
                           : api::CheckNewId(member.id).ok() && ids_.insert(member.id).second;
    if (!sound) return Damaged("member ", members_, " has a bad or repeated id");
    if (!api::CheckAttributes(member.attributes).ok() || member.waits < 0 ||
        member.waits > kMostRounds)
      return Damaged("member ", members_, " is malformed");
    attribute_names_.Add(member.attributes);
    changes.members.push_back(
        {members_++, member.id, member.active, ToText(member.attributes), member.waits});
    row_.member_count += member.active ? 1 : 0;
  }
  RETURN_IF_ERROR(attribute_names_.CheckRoom());
  for (const auto& [first, second] : part.pairs) {
    if (first < 0 || first >= second || second >= members_ ||
        !pairs_.emplace(first, second).second) {
      return Damaged("a standing constraint is bad or repeated");
    }
    changes.pairs.push_back({first, second});
  }
  return absl::OkStatus();
}

absl::Status Importer::AddRecord(const api::ArchivePart& part, store::Changes& changes) {
  RETURN_IF_ERROR(
      api::CheckRoom("ratings", row_.feedback_count + part.ratings.size(), most_ratings_));
  for (const api::NumberedRound& round : part.rounds) {
    const bool in_order =
        round.id > std::exchange(last_round_, round.id) && round.id <= row_.last_round;
    if (!in_order || !IsSound(round) ||
        !FromRow(changes.rounds.emplace_back(ToRow(round)), members_).ok()) {
      return Damaged("round ", round.id, " is malformed or out of order");
    }
  }
  for (const api::NumberedRound& round : part.remembered_rounds) {
    const bool in_order =
        round.id > std::exchange(last_remembered_, round.id) && round.id <= row_.last_round;
    if (!in_order || ++remembered_ > settings_.avoid_repeats + RoundMemory::kSpareRounds ||
        !IsSound(round) ||
        !FromRow(changes.remembered_rounds.emplace_back(
                     ToRow({.id = round.id, .assignment = {round.assignment.groups}})),
                 members_)
             .ok()) {
      return Damaged("the remembered round ", round.id,
                     " is malformed, out of order or one too many");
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

}  // namespace

absl::StatusOr<api::SessionCounts> ImportSession(SessionManager& sessions,
                                                 const store::SessionKey& key,
                                                 const ArchiveSource& next,
                                                 const api::RequestId& request) {
  Importer importer(key, sessions.store(), sessions.options().most_ratings, request);
  while (true) {
    ASSIGN_OR_RETURN(const std::optional<api::ArchivePart> part, next());
    if (!part) break;
    RETURN_IF_ERROR(importer.Add(*part));
  }
  absl::StatusOr<api::SessionCounts> counts = importer.Finish(sessions.options().most_sessions);
  if (counts.ok()) return counts;
  ASSIGN_OR_RETURN(const std::string reply, sessions.ReplayCreation(key, request, counts.status()));
  return Decode<api::SessionCounts>(reply);
}

}  // namespace partita::session
