#include "core/problem/group_evaluator.h"

#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "core/problem/compatibility.h"

namespace partita {
namespace {

class Restricted final : public GroupEvaluator {
 public:
  Restricted(EvaluatorPtr whole, Members members)
      : whole_(std::move(whole)), members_(members.begin(), members.end()) {}

  int size() const override { return static_cast<int>(members_.size()); }
  double Happiness(Members group) const override { return whole_->Happiness(InWhole(group)); }
  double WorstPair(Members group) const override { return whole_->WorstPair(InWhole(group)); }
  double Ceiling() const override { return whole_->Ceiling(); }
  double Cost(int group_size) const override { return whole_->Cost(group_size); }

  std::vector<int> SimilarityOrder() const override {
    std::vector<int> position(whole_->size(), -1);
    for (int i = 0; i < size(); ++i) position[members_[i]] = i;
    std::vector<int> order;
    for (const int member : whole_->SimilarityOrder()) {
      if (position[member] >= 0) order.push_back(position[member]);
    }
    return order;
  }

 private:
  absl::InlinedVector<int, 8> InWhole(Members group) const {
    absl::InlinedVector<int, 8> renumbered;
    for (const int member : group) renumbered.push_back(members_[member]);
    return renumbered;
  }

  EvaluatorPtr whole_;
  std::vector<int> members_;
};

}  // namespace

double GroupEvaluator::WorstPair(Members group) const {
  double worst = kInfinity;
  for (size_t i = 0; i < group.size(); ++i) {
    for (size_t j = 0; j < i; ++j) {
      const int pair[] = {group[j], group[i]};
      worst = std::min(worst, Happiness(pair));
    }
  }
  return worst;
}

EvaluatorPtr Restrict(const EvaluatorPtr& evaluator, Members members) {
  if (const Compatibility* weights = evaluator->pairwise()) return weights->Among(members);
  return std::make_shared<Restricted>(evaluator, members);
}

}  // namespace partita
