#include "server/rpc/convert/archive.h"

#include "base/errors.h"
#include "base/status_macros.h"
#include "server/rpc/convert/convert.h"

namespace partita::rpc {
namespace {

using Part = v1::ArchivePart;

constexpr int kFormatVersion = 2;

absl::StatusOr<int64_t> Micros(const google::protobuf::Timestamp& time) {
  ASSIGN_OR_RETURN(const absl::Time parsed, FromProto("a time in the archive", time));
  return absl::ToUnixMicros(parsed);
}

void Write(const api::RoundDetails& details, Part::Round& message) {
  for (const api::GroupDetails& from : details.groups) {
    Part::GroupDetails* group = message.add_details();
    group->set_pool(from.pool);
    group->set_holdout(from.holdout);
    if (from.candidate) group->set_candidate(*from.candidate);
    if (from.predicted) group->set_predicted_happiness(*from.predicted);
    group->set_label(from.label);
  }
  message.set_holdout_share(details.holdout_share);
  message.set_took_turns(details.took_turns);
  message.set_random(details.random);
  if (details.figures) SetFigures(*details.figures, *message.mutable_search());
}

void Read(const Part::Round& message, api::RoundDetails& details) {
  details = {.holdout_share = message.holdout_share(),
             .took_turns = message.took_turns(),
             .random = message.random()};
  for (const Part::GroupDetails& from : message.details()) {
    api::GroupDetails& group =
        details.groups.emplace_back(api::GroupDetails{from.pool(), from.holdout()});
    if (from.has_candidate()) group.candidate = from.candidate();
    if (from.has_predicted_happiness()) group.predicted = from.predicted_happiness();
    group.label = from.label();
  }
  const Part::Search& search = message.search();
  if (message.has_search())
    details.figures = api::SearchFigures{search.value(), search.upper_bound(), search.optimal()};
}

void Write(const api::NumberedRound& round, Part::Round& message) {
  message.set_round_id(round.id);
  for (const Group& group : round.assignment.groups)
    message.add_groups()->mutable_members()->Assign(group.begin(), group.end());
  for (const Unplaced& from : round.assignment.unplaced) {
    Part::Unplaced* unplaced = message.add_unplaced();
    unplaced->set_member(from.member);
    unplaced->set_reason(ToProto(from.reason));
  }
  message.set_cancelled(round.cancelled);
  Write(round.details, message);
  *message.mutable_create_time() = ToTimestamp(round.create_time);
}

absl::Status Read(const Part::Round& message, api::NumberedRound& round) {
  round = {.id = message.round_id(), .cancelled = message.cancelled()};
  for (const Part::Group& group : message.groups())
    round.assignment.groups.emplace_back(group.members().begin(), group.members().end());
  for (const Part::Unplaced& unplaced : message.unplaced()) {
    round.assignment.unplaced.push_back(
        {unplaced.member(), static_cast<WaitReason>(unplaced.reason())});
  }
  Read(message, round.details);
  ASSIGN_OR_RETURN(round.create_time, Micros(message.create_time()));
  return absl::OkStatus();
}

void Write(const learn::Rating& rating, Part::Feedback& message) {
  message.set_round_id(rating.round);
  message.set_group_index(rating.group_index);
  if (rating.rater != learn::Rating::kNobody) message.set_rater(rating.rater);
  message.mutable_members()->Assign(rating.members.begin(), rating.members.end());
  message.set_happiness(rating.happiness);
  message.set_weight(rating.weight);
  message.set_holdout_share(rating.holdout);
  message.set_pool(rating.pool);
  message.set_id_hash(rating.id_hash);
  *message.mutable_time() = ToTimestamp(rating.time);
}

absl::Status Read(const Part::Feedback& message, learn::Rating& rating) {
  rating = {.round = message.round_id(),
            .group_index = message.group_index(),
            .rater = message.has_rater() ? message.rater() : learn::Rating::kNobody,
            .happiness = message.happiness(),
            .weight = message.weight(),
            .members = {message.members().begin(), message.members().end()},
            .holdout = static_cast<float>(message.holdout_share()),
            .pool = message.pool(),
            .id_hash = message.id_hash()};
  ASSIGN_OR_RETURN(rating.time, Micros(message.time()));
  return absl::OkStatus();
}

void Write(const store::Receipt& receipt, Part::Receipt& message) {
  message.set_request_id(receipt.request_id);
  message.set_fingerprint(receipt.fingerprint);
  message.set_reply(receipt.reply);
  *message.mutable_create_time() = ToTimestamp(receipt.create_time);
}

absl::Status Read(const Part::Receipt& message, store::Receipt& receipt) {
  receipt = {message.request_id(), message.fingerprint(), message.reply()};
  ASSIGN_OR_RETURN(receipt.create_time, Micros(message.create_time()));
  return absl::OkStatus();
}

void Write(const api::ArchivePart::Header& header, Part::Header& message) {
  message.set_format_version(kFormatVersion);
  *message.mutable_config() = ToProto(header.settings);
  *message.mutable_create_time() = ToTimestamp(header.create_time);
  message.set_round_count(header.round_count);
  message.set_state(ToState(header.converged));
}

absl::Status Read(const Part::Header& message, api::ArchivePart::Header& header) {
  if (message.format_version() < 1 || message.format_version() > kFormatVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("the archive has format version ", message.format_version(),
                     ", and this server reads 1 to ", kFormatVersion));
  }
  header = {.round_count = message.round_count(),
            .converged = message.state() == v1::SESSION_STATE_CONVERGED};
  ASSIGN_OR_RETURN(header.settings, FromProto(message.config()));
  ASSIGN_OR_RETURN(header.create_time, Micros(message.create_time()));
  return absl::OkStatus();
}

}  // namespace

v1::ArchivePart ToProto(const api::ArchivePart& part) {
  Part message;
  if (part.header) Write(*part.header, *message.mutable_header());
  for (const api::ArchivePart::Member& row : part.members) {
    Part::Member* member = message.add_members();
    member->set_id(row.id);
    member->set_removed(!row.active);
    SetAttributes(row.attributes, *member);
    member->set_wait_count(row.waits);
  }
  for (const auto& [first, second] : part.pairs) {
    Part::Group* pair = message.add_keep_apart();
    pair->add_members(first);
    pair->add_members(second);
  }
  for (const api::NumberedRound& round : part.rounds) Write(round, *message.add_rounds());
  for (const learn::Rating& rating : part.ratings) Write(rating, *message.add_feedback());
  for (const store::Receipt& receipt : part.receipts) Write(receipt, *message.add_receipts());
  for (const api::NumberedRound& round : part.remembered_rounds)
    Write(round, *message.add_remembered_rounds());
  if (part.item_count) message.mutable_footer()->set_item_count(*part.item_count);
  return message;
}

absl::StatusOr<api::ArchivePart> FromProto(const v1::ArchivePart& message) {
  api::ArchivePart part;
  if (message.has_header())
    RETURN_IF_ERROR(Read(message.header(), part.header.emplace(api::ArchivePart::Header())));
  for (const Part::Member& member : message.members())
    part.members.push_back(
        {member.id(), !member.removed(), AttributesIn(member), member.wait_count()});
  for (const Part::Group& pair : message.keep_apart()) {
    if (pair.members_size() != 2)
      return Invalid("the archive is damaged: a standing constraint is not a pair");
    part.pairs.emplace_back(pair.members(0), pair.members(1));
  }
  for (const Part::Round& round : message.rounds())
    RETURN_IF_ERROR(Read(round, part.rounds.emplace_back()));
  for (const Part::Feedback& rating : message.feedback())
    RETURN_IF_ERROR(Read(rating, part.ratings.emplace_back()));
  for (const Part::Receipt& receipt : message.receipts())
    RETURN_IF_ERROR(Read(receipt, part.receipts.emplace_back()));
  for (const Part::Round& round : message.remembered_rounds())
    RETURN_IF_ERROR(Read(round, part.remembered_rounds.emplace_back()));
  if (message.has_footer()) part.item_count = message.footer().item_count();
  return part;
}

}  // namespace partita::rpc
