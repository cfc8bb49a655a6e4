#include <google/protobuf/util/time_util.h>

#include "server/rpc/convert/convert.h"

namespace partita::rpc {
namespace {

using google::protobuf::util::TimeUtil;

static_assert(EnumToProto<v1::Objective>(Objective::kMoM) == v1::OBJECTIVE_MOM);
static_assert(EnumToProto<v1::Objective>(Objective::kPerMember) == v1::OBJECTIVE_PER_MEMBER);
static_assert(EnumToProto<v1::Remainder>(Remainder::kLargerGroups) == v1::REMAINDER_LARGER_GROUPS);
static_assert(EnumToProto<v1::Strategy>(learn::StrategyKind::kLearnOrder) ==
              v1::STRATEGY_LEARN_ORDER);
static_assert(EnumToProto<v1::Strategy>(learn::StrategyKind::kEarn) == v1::STRATEGY_EARN);
static_assert(EnumToProto<v1::Model>(learn::ModelKind::kAdaptive) == v1::MODEL_ADAPTIVE);
static_assert(static_cast<int>(learn::Signal::kWeak) == v1::SIGNAL_WEAK);
static_assert(static_cast<int>(kLastWaitReason) == v1::UNPLACED_REASON_NOT_CHOSEN);

template <typename Message>
void SetAssignment(const api::NamedAssignment& assignment, Message& message) {
  for (const api::Ids& group : assignment.groups)
    message.add_groups()->mutable_members()->Assign(group.begin(), group.end());
  for (int g = 0; g < std::ssize(assignment.labels); ++g) {
    if (!assignment.labels[g].empty()) message.mutable_groups(g)->set_label(assignment.labels[g]);
  }
  for (const api::NamedAssignment::Waiting& waiting : assignment.unplaced) {
    v1::Unplaced* unplaced = message.add_unplaced();
    unplaced->set_member(waiting.member);
    unplaced->set_reason(ToProto(waiting.reason));
  }
}

void SetStatus(const api::LearningStatus& status, v1::Session& session) {
  session.set_confidence(status.convergence.confidence);
  session.set_noise(status.noise);
  if (status.rounds_to_go) session.set_rounds_to_go(*status.rounds_to_go);
  session.set_tolerance(status.convergence.tolerance);
  if (status.convergence.shortfall) session.set_expected_shortfall(*status.convergence.shortfall);
  if (status.validation.predictive_r2) session.set_predictive_r2(*status.validation.predictive_r2);
  session.set_signal(static_cast<v1::Signal>(status.validation.signal));
  session.set_random_value(status.validation.random_value);
  session.set_expected_gain(status.validation.expected_gain);
  if (status.suggested_model)
    session.set_suggested_model(EnumToProto<v1::Model>(*status.suggested_model));
  session.set_summary(status.summary);
  session.set_wild_feedback_count(status.wild_count);
  const learn::ValidationReport& report = status.validation;
  if (report.measured_gain) *session.mutable_measured_gain() = ToProto(*report.measured_gain);
  if (report.gain_interval)
    *session.mutable_expected_gain_interval() = ToProto(*report.gain_interval);
  if (report.share_of_possible) session.set_share_of_possible_gain(*report.share_of_possible);
  session.mutable_effects()->Assign(status.effects.begin(), status.effects.end());
}

}  // namespace

google::protobuf::Timestamp ToTimestamp(int64_t unix_micros) {
  return TimeUtil::MicrosecondsToTimestamp(unix_micros);
}

v1::SessionState ToState(bool converged) {
  return converged ? v1::SESSION_STATE_CONVERGED : v1::SESSION_STATE_LEARNING;
}

v1::UnplacedReason ToProto(WaitReason reason) { return static_cast<v1::UnplacedReason>(reason); }

v1::Interval ToProto(const Interval& interval) {
  v1::Interval message;
  message.set_value(interval.value);
  message.set_low(interval.low);
  message.set_high(interval.high);
  return message;
}

v1::Group ToProto(const api::Ids& ids) {
  v1::Group group;
  group.mutable_members()->Assign(ids.begin(), ids.end());
  return group;
}

v1::Session ToProto(const std::string& tenant, const api::SessionView& view) {
  v1::Session session;
  session.set_tenant(tenant);
  session.set_session(view.name);
  *session.mutable_config() = ToProto(view.settings);
  session.set_state(ToState(view.counts.converged));
  session.set_member_count(view.counts.member_count);
  session.set_round_count(view.counts.round_count);
  session.set_feedback_count(view.counts.feedback_count);
  session.set_feedback_pending(view.feedback_pending);
  *session.mutable_create_time() = ToTimestamp(view.create_time);
  *session.mutable_update_time() = ToTimestamp(view.update_time);
  if (view.status) SetStatus(*view.status, session);
  return session;
}

v1::Member ToProto(const api::MemberView& member) {
  v1::Member message;
  message.set_id(member.id);
  message.set_score(member.score.mean);
  message.set_score_stddev(member.score.stddev);
  message.set_rank(member.rank);
  message.set_feedback_count(member.feedback_count);
  SetAttributes(member.attributes, message);
  if (member.leniency) message.set_leniency(*member.leniency);
  return message;
}

v1::StoredFeedback ToProto(const api::StoredFeedback& stored) {
  const api::Feedback& from = stored.feedback;
  v1::StoredFeedback message;
  message.set_wild(stored.wild);
  v1::Feedback& feedback = *message.mutable_feedback();
  feedback.set_round_id(from.round_id);
  feedback.set_group_index(from.group_index);
  feedback.set_happiness(from.happiness);
  feedback.set_rater(from.rater);
  feedback.mutable_members()->Assign(from.members.begin(), from.members.end());
  feedback.set_weight(from.weight);
  if (from.time) *feedback.mutable_time() = ToTimestamp(absl::ToUnixMicros(*from.time));
  return message;
}

v1::GetMemberResponse::RecentGroup ToProto(const api::RecentGroup& group) {
  v1::GetMemberResponse::RecentGroup message;
  message.set_round_id(group.round_id);
  message.set_group_index(group.group_index);
  message.mutable_members()->Assign(group.members.begin(), group.members.end());
  *message.mutable_time() = ToTimestamp(group.time);
  if (group.happiness) message.set_happiness(*group.happiness);
  return message;
}

v1::Round ToProto(const api::Round& round) {
  v1::Round message;
  message.set_round_id(round.id);
  SetAssignment(round.assignment, message);
  for (const api::GroupDetails& group : round.details.groups) {
    v1::GroupDetails* details = message.add_details();
    details->set_holdout(group.holdout);
    if (group.candidate) message.add_chosen(*group.candidate);
    if (group.predicted) details->set_predicted_happiness(*group.predicted);
  }
  message.set_random(round.details.random);
  if (round.details.figures) SetFigures(*round.details.figures, message);
  message.set_state(round.cancelled ? v1::ROUND_STATE_CANCELLED : v1::ROUND_STATE_OPEN);
  *message.mutable_create_time() = ToTimestamp(absl::ToUnixMicros(round.create_time));
  return message;
}

v1::Grouping ToProto(const api::ServedGrouping& served) {
  v1::Grouping message;
  SetAssignment(served.assignment, message);
  SetFigures(served.figures, message);
  message.set_method(served.figures.method);
  message.set_provisional(served.provisional);
  message.set_random_value(served.figures.random_value);
  if (served.objective) {
    message.set_objective(EnumToProto<v1::Objective>(*served.objective));
  } else {
    message.mutable_chosen()->Assign(served.figures.sources.begin(), served.figures.sources.end());
  }
  return message;
}

v1::SessionHistory ToProto(const learn::History& history) {
  v1::SessionHistory message;
  for (const learn::CurvePoint& from : history.curve) {
    v1::SessionHistory::Point* point = message.add_learning_curve();
    point->set_feedback_count(from.feedback_count);
    point->set_score_stddev(from.score_stddev);
    point->set_confidence(from.confidence);
  }
  for (const learn::RoundSpan& from : history.spans) {
    v1::SessionHistory::Span* span = message.add_rounds();
    span->set_first_round_id(from.first_round);
    span->set_last_round_id(from.last_round);
    span->set_feedback_count(from.feedback_count);
    span->set_happiness(from.happiness);
    span->set_random_happiness(from.random_happiness);
    span->set_happiness_stddev(from.happiness_stddev);
    *span->mutable_time() = ToTimestamp(from.time);
    if (from.measured_gain) *span->mutable_measured_gain() = ToProto(*from.measured_gain);
  }
  return message;
}

}  // namespace partita::rpc
