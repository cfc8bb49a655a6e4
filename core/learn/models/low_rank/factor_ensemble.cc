#include "core/learn/models/low_rank/factor_ensemble.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace partita::learn {
namespace {

LowRankSample MeanOf(const std::vector<LowRankSample>& samples) {
  LowRankSample mean = samples.front();
  for (size_t i = 1; i < samples.size(); ++i) {
    const auto share = 1 / static_cast<float>(i + 1);
    const auto blend = [&](std::vector<float>& into, const std::vector<float>& from) {
      for (size_t at = 0; at < into.size(); ++at) into[at] += share * (from[at] - into[at]);
    };
    blend(mean.rows, samples[i].rows);
    blend(mean.prior_mean, samples[i].prior_mean);
    mean.base += share * (samples[i].base - mean.base);
  }
  return mean;
}

std::vector<double> CentresOf(const std::vector<LowRankSample>& samples) {
  const size_t width = samples.front().prior_mean.size();
  const double share =
      static_cast<double>(width) / static_cast<double>(samples.front().rows.size());
  std::vector<double> centres(samples.size() * width);
  for (size_t s = 0; s < samples.size(); ++s) {
    for (size_t at = 0; at < samples[s].rows.size(); ++at)
      centres[s * width + at % width] += share * samples[s].rows[at];
  }
  return centres;
}

}  // namespace

FactorEnsemble::FactorEnsemble(RowIndex rows, LowRankFit fit)
    : shared_(new Shared{std::move(rows), MeanOf(fit.samples), CentresOf(fit.samples),
                         std::move(fit)}) {}

bool FactorEnsemble::Knows(int member) const {
  return shared_->rows[member] != RowIndex::kUnseen || moved_.contains(member);
}

std::span<const float> FactorEnsemble::Row(int s, int member) const {
  const auto found = moved_.find(member);
  if (found == moved_.end()) return Sample(s).Of(shared_->rows[member]);
  return std::span(*found->second).subspan(s * width(), width());
}

std::vector<float> FactorEnsemble::DrawRow(int s, int member, Random& random) const {
  const std::span<const float> known = Row(s, member);
  std::vector<float> row(known.begin(), known.end());
  if (Knows(member)) return row;
  for (size_t d = 0; d < row.size(); ++d) {
    row[d] += Sample(s).prior_stddev[d] * static_cast<float>(random.Normal());
  }
  return row;
}

std::vector<double> FactorEnsemble::Happiness(Members group) const {
  std::vector<double> values(size());
  std::vector<std::span<const float>> rows(group.size());
  for (int s = 0; s < size(); ++s) {
    for (size_t i = 0; i < group.size(); ++i) rows[i] = Row(s, group[i]);
    values[s] = Sample(s).Happiness(rows);
  }
  return values;
}

FactorEnsemble::Rows& FactorEnsemble::Detach(int member) {
  auto rows = std::make_shared<Rows>();
  if (const auto found = moved_.find(member); found != moved_.end()) {
    *rows = *found->second;
  } else {
    Random random(member);
    for (int s = 0; s <= size(); ++s) {
      for (const float value : DrawRow(s, member, random)) rows->push_back(value);
    }
    Average(*rows);
  }
  moved_[member] = rows;
  return *rows;
}

void FactorEnsemble::Average(Rows& rows) const {
  for (size_t d = 0; d < width(); ++d) {
    double sum = 0;
    for (int s = 0; s < size(); ++s) sum += rows[s * width() + d];
    rows[size() * width() + d] = static_cast<float>(sum / size());
  }
}

// The samples also differ in ways that move everyone alike and change no prediction, so a member
// is measured from each sample's centre.
FactorEnsemble::Pull FactorEnsemble::PullOn(const Rows& rows, const std::vector<double>& sums,
                                            double share) const {
  const size_t w = width();
  const auto offset = [&](size_t at) { return rows[at] - shared_->centres[at]; };
  std::vector<double> effects(size());
  for (size_t at = 0; at < sums.size(); ++at) {
    effects[at / w] += offset(at) * (at % w + 1 == w ? share : 2 * share * (sums[at] - rows[at]));
  }
  Moments effect;
  for (const double value : effects) effect.Add(value);
  Pull pull{std::vector<double>(w), std::pow(effect.stddev(), 2)};
  for (size_t at = 0; at < sums.size(); ++at) {
    pull.steps[at % w] += offset(at) * (effects[at / w] - effect.mean()) / (size() - 1);
  }
  return pull;
}

void FactorEnsemble::Update(const Observation& item) {
  std::vector<Rows*> members;
  std::vector<double> sums(size() * width());
  for (const int member : item.group) {
    const Rows& rows = *members.emplace_back(&Detach(member));
    for (size_t at = 0; at < sums.size(); ++at) sums[at] += rows[at];
  }
  std::vector<Pull> pulls;
  double doubt = 0;
  for (const Rows* rows : members) {
    doubt += pulls.emplace_back(PullOn(*rows, sums, std::pow(item.group.size(), -2.0))).doubt;
  }
  const std::vector<double> predictions = Happiness(item.group);
  Moments expected;
  for (const double prediction : predictions) expected.Add(prediction);
  const double noise = fit().noise_variance / item.weight;
  const double variance = noise + doubt;
  const double most = kLargestSurprise * std::sqrt(variance);
  const double miss = std::clamp(item.happiness - expected.mean(), -most, most);
  const double narrowing = 1 / (1 + std::sqrt(noise / variance));
  for (size_t i = 0; i < members.size(); ++i) {
    for (size_t at = 0; at < sums.size(); ++at) {
      const double step = miss + narrowing * (expected.mean() - predictions[at / width()]);
      (*members[i])[at] += static_cast<float>(pulls[i].steps[at % width()] * step / variance);
    }
    Average(*members[i]);
  }
}

}  // namespace partita::learn
