#include "core/learn/validation/validation_split.h"

#include "core/learn/data/robust_group_stats.h"

namespace partita::learn {
namespace {

// A correlation over fewer groups than this has at most one degree of freedom.
constexpr int kFewestTestGroups = 4;

}  // namespace

ValidationSplit::ValidationSplit(const Record& record)
    : record_(record),
      order_(record.InOrderOfTime()),
      split_(FindSplit()),
      test_(record, std::span(order_).subspan(split_)) {}

// The ratings of one meeting stay on one side.
size_t ValidationSplit::FindSplit() const {
  size_t split = order_.size() * 4 / 5;
  for (; split > 0; --split) {
    const Rating& before = record_.ratings[order_[split - 1]];
    const Rating& after = record_.ratings[order_[split]];
    if (before.time != after.time || before.members != after.members) break;
  }
  return split;
}

bool ValidationSplit::usable() const { return split_ > 0 && test_.groups() >= kFewestTestGroups; }

TrainingSet ValidationSplit::Training() const { return {record_, std::span(order_).first(split_)}; }

std::vector<int> ValidationSplit::PeriodsOfGroups(int periods) const {
  std::vector<int> period_of(test_.groups());
  for (size_t i = split_; i < order_.size(); ++i)
    period_of[test_.Find(record_.KeyOf(record_.ratings[order_[i]].members))] =
        static_cast<int>((i - split_) * periods / (order_.size() - split_));
  return period_of;
}

std::vector<double> ValidationSplit::Predict(const Estimate& estimate) const {
  const bool knows_raters = estimate.Leniency(0).has_value();
  std::vector<double> predictions;
  for (int g = 0; g < test_.groups(); ++g) {
    const Group group = test_.MembersOf(g);
    const double whole = knows_raters ? 0 : estimate.Happiness(group).mean;
    for (const TrainingSet::Example& seen : test_.ExamplesOf(g)) {
      const int rater =
          seen.rater == TrainingSet::kUnsigned ? Rating::kNobody : test_.MemberAt(seen.rater);
      predictions.push_back(knows_raters ? estimate.RatingBy(rater, group).mean : whole);
    }
  }
  return predictions;
}

std::vector<double> ValidationSplit::MeansByGroup(const std::vector<double>& values,
                                                  const std::vector<double>& weights) const {
  std::vector<double> means;
  size_t n = 0;
  for (int g = 0; g < test_.groups(); ++g) {
    double sum = 0;
    double total = 0;
    for (const size_t end = n + test_.ExamplesOf(g).size(); n < end; ++n) {
      sum += weights[n] * values[n];
      total += weights[n];
    }
    means.push_back(total > 0 ? sum / total : values[n - 1]);
  }
  return means;
}

std::vector<double> ValidationSplit::Weights(const std::vector<double>& predictions) const {
  const std::vector<float> trust =
      Trust(test_, MeansByGroup(predictions, std::vector<double>(predictions.size(), 1)));
  std::vector<double> weights;
  for (const TrainingSet::Example& seen : test_.examples())
    weights.push_back(static_cast<double>(trust[weights.size()]) * seen.weight * seen.fade);
  return weights;
}

}  // namespace partita::learn
