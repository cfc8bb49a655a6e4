#include "client/simulate/late_ratings.h"

#include <cmath>

namespace partita::cli {
namespace {

constexpr double kGrowthBetweenFits = 1.15;

}  // namespace

void LateRatings::Rate(const v1::Round& proposal) {
  for (int g = 0; g < proposal.groups_size(); ++g) {
    const v1::Group& group = proposal.groups(g);
    for (int seat = 0; seat < group.members_size(); ++seat) {
      if (!simulation_.random.Chance(simulation_.context.args().Number("rating-rate", 0.6)))
        continue;
      v1::Feedback& rating = rounds_.back().emplace_back();
      rating.set_round_id(proposal.round_id());
      rating.set_group_index(g);
      rating.set_rater(group.members(seat));
      rating.set_happiness(RatingBy(seat, group));
    }
  }
}

double LateRatings::RatingBy(int seat, const v1::Group& group) {
  const Truth& truth = simulation_.truth;
  if (truth.world() != nullptr) {
    const std::vector<int> riders = truth.Numbers(group.members());
    return truth.world()->Rate(riders[seat], riders, simulation_.random);
  }
  const Args& args = simulation_.context.args();
  const double felt = truth.Happiness(group) + simulation_.noise * simulation_.random.Normal();
  return args.Has("scores") || args.Has("matrix") ? felt : std::clamp(std::round(felt), 1.0, 5.0);
}

absl::Status LateRatings::EndRound() {
  if (std::ssize(rounds_) > simulation_.context.args().Integer("delay", 3))
    RETURN_IF_ERROR(SendOldest());
  rounds_.emplace_back();
  return absl::OkStatus();
}

absl::Status LateRatings::SendTheRest() {
  while (!rounds_.empty()) RETURN_IF_ERROR(SendOldest());
  return absl::OkStatus();
}

absl::Status LateRatings::SendOldest() {
  auto request = simulation_.New<v1::SubmitFeedbackRequest>();
  request.mutable_feedback()->Add(rounds_.front().begin(), rounds_.front().end());
  rounds_.pop_front();
  if (request.feedback().empty()) return absl::OkStatus();
  const Client& client = simulation_.context.client();
  ASSIGN_OR_RETURN(const auto reply, client.SubmitFeedback(std::move(request)));
  if (static_cast<double>(reply.feedback_count()) < kGrowthBetweenFits * fitted_)
    return absl::OkStatus();
  fitted_ = static_cast<double>(reply.feedback_count());
  return CaughtUp(client, simulation_.New<v1::GetSessionRequest>()).status();
}

}  // namespace partita::cli
