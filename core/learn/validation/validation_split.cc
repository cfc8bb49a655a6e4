#include "core/learn/validation/validation_split.h"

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

std::vector<double> ValidationSplit::PredictGroups(const Estimate& estimate) const {
  std::vector<double> predictions;
  for (int g = 0; g < test_.groups(); ++g)
    predictions.push_back(estimate.Happiness(test_.MembersOf(g)).mean);
  return predictions;
}

}  // namespace partita::learn
