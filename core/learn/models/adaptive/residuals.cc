#include "core/learn/models/adaptive/residuals.h"

#include <algorithm>
#include <cmath>

namespace partita::learn {

double ResidualCorrelation(const TrainingSet& data, const AdaptiveDesign& design,
                           bool of_one_meeting) {
  const auto residual = [&](size_t n) {
    const AdaptiveDesign::Rating& rating = design.ratings()[n];
    return std::sqrt(rating.site.precision) * (rating.site.mean - rating.latent);
  };
  double pairs = 0;
  double products = 0;
  double squares = 1e-30;
  size_t first = 0;
  for (int g = 0; g < data.groups(); first += data.ExamplesOf(g++).size()) {
    const size_t count = data.ExamplesOf(g).size();
    for (size_t i = 1; i < count; ++i) {
      if (data.examples()[first + i].shares_meeting != of_one_meeting) continue;
      // Unsigned ratings lie in order of value, so neighbours among them are no fair sample.
      if (data.examples()[first + i].rater == TrainingSet::kUnsigned ||
          data.examples()[first + i - 1].rater == TrainingSet::kUnsigned)
        continue;
      ++pairs;
      products += residual(first + i) * residual(first + i - 1);
      squares += (std::pow(residual(first + i), 2) + std::pow(residual(first + i - 1), 2)) / 2;
    }
  }
  return pairs == 0 ? 0 : std::max(0.0, products / squares - 2 / std::sqrt(pairs));
}

RobustGroupStats SummariseResiduals(const TrainingSet& data, const AdaptiveDesign& design,
                                    double noise, const std::vector<float>& weights) {
  RobustGroupStats stats;
  size_t first = 0;
  for (int g = 0; g < data.groups(); first += data.ExamplesOf(g++).size()) {
    double weight = 0;
    double sum = 0;
    for (size_t n = first; n < first + data.ExamplesOf(g).size(); ++n) {
      const AdaptiveDesign::Rating& rating = design.ratings()[n];
      const double own = rating.site.precision * noise;
      const double residual = rating.site.mean - rating.latent;
      weight += own;
      sum += own * residual;
      stats.scatter += own * residual * residual;
      stats.count += weights[n] > 0 ? data.examples()[n].fade : 0;
    }
    stats.weights.push_back(weight);
    stats.means.push_back(weight > 0 ? sum / weight : 0);
    stats.scatter -= sum * stats.means.back();
  }
  stats.scatter = std::max(stats.scatter, 0.0);
  return stats;
}

}  // namespace partita::learn
