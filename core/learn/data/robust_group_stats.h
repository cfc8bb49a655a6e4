// The ratings of each group summed up, with wild values left out.
//
// A rating is wild if it lies far from its prediction (over five times the typical error) and well
// beyond all but the worst 1% of the others. That second condition keeps the rare one-star rating
// among five-star ones. A member who draws such ratings again and again is believed.
#pragma once

#include <vector>

#include "core/learn/data/training_set.h"

namespace partita::learn {

struct RobustGroupStats {
  std::vector<double> weights;  // By group: the total weight, after fading and doubt.
  std::vector<double> means;    // By group.
  double scatter = 0;           // The weighted sum of squares about the groups' means.
  double count = 0;             // How many fresh, trusted ratings all of them are worth.

  // The parts of those two that come from several raters of one meeting. If they all rated the same
  // traffic jam, their agreement says nothing of the noise.
  double meeting_scatter = 0;
  double repeat_raters = 0;

  double TotalWeight() const;
  double Mean() const;

  // The weighted sum of squared errors of every rating, given a prediction for each group.
  double SquaredError(const std::vector<double>& predictions) const;

  // The same about the overall mean.
  double SquaredSpread() const;
};

// Judges wildness against a prediction for each group.
RobustGroupStats SummariseGroups(const TrainingSet& data, const std::vector<double>& predictions);

// Judges wildness against the median rating, for when there is no fit yet.
RobustGroupStats SummariseGroups(const TrainingSet& data);

// For each example, the share of its weight that the functions above give it: 1 for most, and 0 for
// one that is plainly wild.
std::vector<float> Trust(const TrainingSet& data, const std::vector<double>& predictions);
std::vector<float> Trust(const TrainingSet& data);

}  // namespace partita::learn
