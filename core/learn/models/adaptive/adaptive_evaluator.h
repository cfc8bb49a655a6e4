// The adaptive model's predictions for groups of some given members.
#pragma once

#include <memory>
#include <vector>

#include "core/learn/models/adaptive/adaptive_fit.h"
#include "core/problem/group_evaluator.h"

namespace partita::learn {

// A group's happiness is the mean of the ratings that its members are expected to give it.
class AdaptiveEvaluator final : public GroupEvaluator {
 public:
  // Stands for all the members in turn, where a position in the group is asked for.
  static constexpr int kEveryone = -1;

  struct Inputs {
    std::shared_ptr<const AdaptiveFit> fit;
    std::vector<double> shared;  // The fit's own, or a draw.
    std::vector<MemberBelief> members;
    std::vector<float> codes;  // Each member's in turn.
    EvaluatorPtr tastes;       // It is in latent units, and may be null.
  };

  explicit AdaptiveEvaluator(Inputs inputs);

  // Makes Happiness several times faster, at a cost that is quadratic in the members. It does
  // nothing if they are many.
  void PrepareForSearch();

  int size() const override { return static_cast<int>(inputs_.members.size()); }
  double Happiness(Members group) const override;
  double Ceiling() const override { return inputs_.fit->scale.highest(); }
  double Cost(int group_size) const override;
  std::vector<int> SimilarityOrder() const override;

  // One rater's latent value, or the mean of all of theirs, with its derivative by each member's
  // effect and leniency.
  struct Linearised {
    double latent = 0;
    double variance = 0;
    std::vector<double> by_effect;
    std::vector<double> by_leniency;
  };
  Linearised Linearise(Members group, int position) const;

  // The expected rating of one rater, or of all, with its uncertainty. `taste_variance` is the
  // doubt about the group's tastes.
  Belief Predict(Members group, int position, double taste_variance) const;

 private:
  struct View;
  struct Totals;
  Totals TotalsOf(Members group) const;
  View ViewOf(Members group, const Totals& totals, int position) const;
  double Match(int rater, int companion) const;
  void AddFeatures(Members group, int position, const View& view, double factor,
                   std::vector<double>& features) const;
  const float* CodesOf(int member) const {
    return inputs_.codes.data() + static_cast<size_t>(member) * inputs_.fit->coding.size();
  }

  Inputs inputs_;
  std::vector<float> match_table_;  // By rater and companion. It is empty until prepared.
};

}  // namespace partita::learn
