#include "core/learn/online/checkpointed_estimator.h"

#include <algorithm>

#include "core/learn/models/registry.h"

namespace partita::learn {
namespace {

// Up to this many ratings, a history counts as short when its refits are spaced.
constexpr int kShortHistory = 1000;

// Online updates never forget, so refits must do it. At this rate no weight is off by over a fifth.
constexpr double kCheckpointsPerHalfLife = 4;

double GrowthAfter(int ratings, const Settings& settings) {
  const Model& model = ModelFor(settings);
  return ratings < kShortHistory ? model.early_refit_growth : model.refit_growth;
}

}  // namespace

void CheckpointedEstimator::Walk::Step(const Record& record, int position) {
  end = position + 1;
  ++ratings;
  const double eras =
      kCheckpointsPerHalfLife * record.settings.HalfLives(0, record.ratings[position].time);
  const int64_t last_era = std::exchange(era, std::max(era, static_cast<int64_t>(eras)));
  const int fitted = checkpoint.second;
  if (era > last_era || ratings >= fitted * (1 + GrowthAfter(fitted, record.settings)))
    checkpoint = {end, ratings};
}

EstimatePtr CheckpointedEstimator::Follow(const Record& record) {
  const RatingLog& log = record.ratings;
  if (log.current() == 0) return Fit(record);
  const Walk before = walk_;
  const bool replaced = log.current() - before.ratings != log.size() - before.end;
  std::vector<int> positions = replaced ? log.Current() : log.PositionsFrom(before.end);
  if (replaced) walk_ = {};
  for (const int at : positions) walk_.Step(record, at);
  std::span<const int> observations = positions;
  if (replaced || walk_.checkpoint != before.checkpoint) {
    if (!replaced) positions = log.Current();
    const auto fitted = std::span<const int>(positions).first(walk_.checkpoint.second);
    if (walk_.checkpoint != before.checkpoint)
      at_checkpoint_.emplace(Fit(record, fitted, {}), record, fitted);
    online_ = at_checkpoint_;
    observations = std::span<const int>(positions).subspan(fitted.size());
  }
  online_->Add(record, observations);
  return online_->estimate() != nullptr ? online_->estimate() : Fit(record);
}

}  // namespace partita::learn
