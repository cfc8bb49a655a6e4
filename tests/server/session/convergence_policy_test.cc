#include "server/session/fitting/convergence_policy.h"

#include <gtest/gtest.h>

#include "server/session/state/stored_json.h"
#include "tests/support/world.h"

namespace partita::testing {
namespace {

// A session in memory that takes the ratings of a simulated world, with no store.
class ConvergencePolicyTest : public ::testing::Test {
 protected:
  void Start(int members, double noise) {
    Random random(3);
    world_.emplace(RealScores(members, random, 1.3, 2.2), learn::Settings{.group_size = 3},
                   NormalNoise(noise));
    store::Changes first{
        .session = {.settings = session::Encode(world_->record.settings), .member_count = members}};
    for (int i = 0; i < members; ++i) first.members.push_back({i, std::to_string(i)});
    ASSERT_TRUE(state_.Apply(first).ok());
  }

  // Plays some rounds as one write. Returns the policy's verdict, and sets `exact_` by a refit.
  std::optional<bool> Write(int rounds, bool may_refit = true) {
    const int seen = world_->record.ratings.size();
    world_->Play(rounds);
    session::SessionTransaction transaction(state_, absl::Now());
    for (const int at : world_->record.ratings.PositionsFrom(seen)) {
      learn::Rating rating = world_->record.ratings[at];
      rating.round = 0;
      transaction.AddRating(rating, false);
    }
    const std::optional<bool> verdict = policy_.AfterWrite(transaction, latest_.get(), may_refit);
    exact_ = std::make_shared<session::FitResult>(transaction.Preview(), nullptr, StopSignal());
    if (!verdict) latest_ = exact_;
    transaction.SetConverged(verdict.value_or(exact_->convergence().converged));
    EXPECT_TRUE(state_.Apply(transaction.Finish()).ok());
    return verdict;
  }

  std::optional<World> world_;
  session::SessionState state_;
  session::ConvergencePolicy policy_;
  session::FitResultPtr latest_;
  session::FitResultPtr exact_;
};

TEST_F(ConvergencePolicyTest, AWriteGetsARefitsAnswerOrNone) {
  Start(60, 0.3);
  int verdicts[2] = {};
  int refits = 0;
  while (world_->round < 400) {
    const std::optional<bool> verdict = Write(1);
    if (verdict) {
      ASSERT_EQ(*verdict, exact_->convergence().converged) << world_->round;
    }
    ++(verdict ? verdicts[*verdict ? 1 : 0] : refits);
  }
  EXPECT_GT(verdicts[0], 50);
  EXPECT_GT(verdicts[1], 20);
  EXPECT_LT(refits, 100);
}

TEST_F(ConvergencePolicyTest, CountingSettlesOneGroupAndTooFewRatings) {
  Start(3, 0.3);
  EXPECT_EQ(Write(0), true);
  session::SessionTransaction joining(state_, absl::Now());
  joining.Join(3, "fourth");
  EXPECT_EQ(policy_.AfterWrite(joining, nullptr, true), false);
}

TEST_F(ConvergencePolicyTest, WithoutRefitsTheLatestFitDecides) {
  Start(12, 0.01);
  EXPECT_EQ(Write(20, /*may_refit=*/false), false);
  ASSERT_TRUE(exact_->convergence().converged);
  latest_ = exact_;
  EXPECT_EQ(Write(1, /*may_refit=*/false), true);
}

TEST_F(ConvergencePolicyTest, AFitThatIsOutOfDateProvesNothing) {
  Start(12, 0.01);
  Write(20);
  const session::Revision fitted = exact_->revision();
  const learn::Settings& settings = state_.settings();
  const Group known = {0, 1, 2, 3};
  const Group with_newcomer = {0, 1, 2, 12};
  const auto lacking = [&](const session::Revision& now, Members pool) {
    return session::ConvergencePolicy::OfPools(*exact_, now, {&pool, 1}, settings).has_value();
  };
  EXPECT_TRUE(session::ConvergencePolicy::OfSession(*exact_, fitted).converged);
  EXPECT_FALSE(lacking(fitted, known));

  session::Revision joined = fitted;
  ++joined.roster;
  EXPECT_FALSE(session::ConvergencePolicy::OfSession(*exact_, joined).converged);
  EXPECT_FALSE(lacking(joined, known));
  EXPECT_TRUE(lacking(joined, with_newcomer));

  session::Revision reconfigured = fitted;
  ++reconfigured.basis;
  EXPECT_TRUE(lacking(reconfigured, known));
}

}  // namespace
}  // namespace partita::testing
