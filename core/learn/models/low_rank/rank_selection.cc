#include "core/learn/models/low_rank/rank_selection.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.h"
#include "core/math/statistics.h"

namespace partita::learn {
namespace {

// Each rank is about twice the last, so that trying them all costs little more than the highest.
constexpr int kRanks[] = {3, 6, 12, 20};
// Priors this many times as precise are tried last, and kept if they lead by kLeadToTighten
// standard errors.
constexpr double kTight = 1.2;
constexpr double kLeadToTighten = 2;
constexpr int kHeldOutOneIn = 6;
// A trial visits about this many seats in all, within a range of sweeps. That bounds a fit's time.
constexpr double kSeatsPerTrial = 1.6e7;
constexpr double kFewestSweeps = 12;
constexpr double kMostSweeps = 40;
// The samples that are kept hold about this many rows in all, which bounds a fit's memory.
constexpr int kRowsInAllSamples = 400'000;
constexpr int kFewestSamples = 8;

// Tastes must predict this many standard errors better than rank 1 to be believed.
constexpr double kLeadToLeaveRankOne = 1.5;

// Another model looks for tastes at every refit, so there chance must get this far only rarely.
constexpr double kLeadToAddTastes = 2;
// A rank that is too high costs little accuracy, since unneeded coordinates shrink, while one that
// is too low hides real doubt. So the ladder ends only at a rank this many standard errors worse.
constexpr double kLagToStopClimbing = 4;

// If the last rung gained this many standard errors, there are probably more tastes to find.
constexpr double kLeadToWantMore = 0.5;

// The sampler takes its priors from how groups differ, which takes at least this many.
constexpr int kFewestGroups = 3;

struct Trial {
  LowRankSample end;
  double tightness = 1;
  std::vector<double> losses;  // By held-out group.
};

// By how many standard errors `a` predicts better than `b`.
double Lead(const Trial& a, const Trial& b) {
  Moments gain;
  for (size_t i = 0; i < a.losses.size(); ++i) gain.Add(b.losses[i] - a.losses[i]);
  return gain.ZScore();
}

class RankSelector {
 public:
  RankSelector(const TrainingSet& data, RobustGroupStats stats, uint64_t seed,
               const StopSignal& stop)
      : data_(data), stop_(stop), stats_(std::move(stats)), sampler_(data, stats_, seed) {
    const double seats = data.groups() * data.mean_group_size();
    sweeps_ = static_cast<int>(std::clamp(kSeatsPerTrial / seats, kFewestSweeps, kMostSweeps));
    RobustGroupStats training = stats_;
    for (int g = 0; g < data.groups(); ++g) {
      if (Mix(data.GroupKey(g), seed) % kHeldOutOneIn != 0) continue;
      held_out_.push_back(g);
      training.weights[g] = 0;
    }
    const double share = training.TotalWeight() / stats_.TotalWeight();
    for (double* sum :
         {&training.count, &training.scatter, &training.repeat_raters, &training.meeting_scatter})
      *sum *= share;
    sampler_.Observe(training);
  }

  LowRankFit Run() {
    const Trial first = Try(1);
    const Trial best = *Choose(first, /*or_nothing=*/false);
    sampler_.Observe(SummariseGroups(data_, Resume(best)));
    return Sample(best);
  }

  std::optional<LowRankFit> RunOnResiduals() {
    const std::optional<Trial> best =
        Choose({.losses = Losses(std::vector<double>(data_.groups()))}, /*or_nothing=*/true);
    if (!best) return std::nullopt;
    Resume(*best);
    return Sample(*best);
  }

 private:
  // Goes on from a trial, now with all the groups. Returns the predictions for them.
  std::vector<double> Resume(const Trial& trial) {
    sampler_.Resume(trial.end);
    sampler_.Observe(stats_);
    return MeanPredictions(sweeps_ / 2, trial.tightness);
  }

  LowRankFit Sample(const Trial& best) {
    LowRankFit fit{.rank_is_enough = rank_is_enough_};
    const int samples = std::clamp(kRowsInAllSamples / data_.rows(), kFewestSamples, sweeps_);
    for (int i = 0; i < samples; ++i) {
      for (int sweep = 0; sweep < 2 && !stop_.Stopped(); ++sweep) sampler_.Sweep(best.tightness);
      fit.samples.push_back(sampler_.tastes());
      fit.noise_variance += sampler_.noise_variance() / samples;
    }
    return fit;
  }

  // Climbs the ladder of ranks. If none clearly beats `first`, it returns that or, if `or_nothing`,
  // nothing. It then also gives up at the first rank that shows no promise.
  std::optional<Trial> Choose(const Trial& first, bool or_nothing) {
    Trial best = first;
    double last_lead = kInfinity;
    for (const int rank : kRanks) {
      // Vectors half as long as there are members are not short, and outnumber their pairs.
      const bool too_long = 2 * rank + (data_.mean_group_size() < 3 ? 1 : 0) > data_.rows();
      if (too_long) last_lead = 0;
      // Nor can they be told from fewer groups than they have numbers in all.
      if (too_long || !SupportsRank(data_, rank)) break;
      sampler_.Widen(rank);
      Trial trial = Try(1);
      if (or_nothing && Lead(trial, first) < kLeadToWantMore && rank == kRanks[0]) break;
      if (rank > kRanks[0]) last_lead = Lead(trial, best);
      if (last_lead < -kLagToStopClimbing) break;
      best = std::move(trial);
    }
    rank_is_enough_ = last_lead < kLeadToWantMore || best.end.rank == *std::rbegin(kRanks);
    if (or_nothing && Lead(best, first) < kLeadToAddTastes) return std::nullopt;
    if (Lead(best, first) < kLeadToLeaveRankOne) return first;
    sampler_.Resume(best.end);
    Trial tight = Try(kTight);
    return Lead(tight, best) > kLeadToTighten ? tight : best;
  }

  std::vector<double> MeanPredictions(int sweeps, double tightness) {
    std::vector<double> mean(data_.groups());
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      if (!stop_.Stopped()) sampler_.Sweep(tightness);
      const std::vector<double> predictions = sampler_.Predictions();
      for (size_t g = 0; g < mean.size(); ++g) mean[g] += predictions[g] / sweeps;
    }
    return mean;
  }

  Trial Try(double tightness) {
    for (int sweep = 0; sweep < sweeps_ / 2 && !stop_.Stopped(); ++sweep) sampler_.Sweep(tightness);
    const std::vector<double> predictions = MeanPredictions(sweeps_ / 2, tightness);
    return {sampler_.tastes(), tightness, Losses(predictions)};
  }

  std::vector<double> Losses(const std::vector<double>& predictions) const {
    std::vector<double> losses;
    // A group that met a hundred times still tests only one prediction, and must not drown the
    // rest.
    const double most = stats_.TotalWeight() / stats_.count;
    for (const int g : held_out_) {
      losses.push_back(std::min(stats_.weights[g], most) *
                       std::pow(stats_.means[g] - predictions[g], 2));
    }
    return losses;
  }

  const TrainingSet& data_;
  const StopSignal& stop_;
  RobustGroupStats stats_;
  GibbsSampler sampler_;
  int sweeps_ = 0;  // For each trial.
  std::vector<int> held_out_;
  bool rank_is_enough_ = false;
};

}  // namespace

LowRankFit FitLowRank(const TrainingSet& data, uint64_t seed, const StopSignal& stop) {
  return RankSelector(data, SummariseGroups(data), seed, stop).Run();
}

std::optional<LowRankFit> FitLowRankToResiduals(const TrainingSet& data,
                                                const RobustGroupStats& residuals, uint64_t seed,
                                                const StopSignal& stop) {
  return RankSelector(data, residuals, seed, stop).RunOnResiduals();
}

bool SupportsRank(const TrainingSet& data, int rank) {
  // Peeling settles in a few passes, and one that stops early only errs towards "no".
  constexpr int kMostPasses = 8;
  std::vector<int> groups = Range(data.groups());
  for (int pass = 0; pass < kMostPasses && std::ssize(groups) >= kFewestGroups; ++pass) {
    std::vector<int> counts(data.rows());
    for (const int g : groups) {
      for (const int row : data.RowsOf(g)) ++counts[row];
    }
    const int64_t rows =
        std::count_if(counts.begin(), counts.end(), [](int count) { return count > 0; });
    if (rank * rows <= std::ssize(groups) && (pass == 0 || rows >= 2 * rank)) return true;
    const auto has_a_rare_member = [&](int g) {
      return std::any_of(data.RowsOf(g).begin(), data.RowsOf(g).end(),
                         [&](int row) { return counts[row] <= rank; });
    };
    if (std::erase_if(groups, has_a_rare_member) == 0) break;
  }
  return false;
}

}  // namespace partita::learn
