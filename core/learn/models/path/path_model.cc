#include "core/learn/models/path/path_model.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <queue>
#include <utility>

#include "core/learn/models/path/learn_order_plan.h"
#include "core/learn/models/score/score_model.h"
#include "core/problem/scores.h"

namespace partita::learn {
namespace {

// A forecast that needs more than this many times the present feedback is no forecast.
constexpr double kMostGrowth = 1e9;
// The sum of 1 / (N ln^2(N + 1)) over N = 1, 2, .. is 3.39, and so less than this.
constexpr double kSumOverMoments = 3.4;

// One of the plan's groups, and its ratings.
struct Cell {
  Group group;
  Moments ratings;

  double root() const { return std::sqrt(std::max(0.0, ratings.mean())); }
};

// A member's score less the first member's: for each cell, the factor on its root.
using Path = std::map<int, double>;

// How far a cell's root can be from the truth: slope * (the error of its mean), give or take slack.
struct Doubt {
  double variance;  // slope^2 / count, for a slope at least the true one.
  double slack;
};

// `radius` bounds the error of the cell's mean. To first order the root is then off by that error
// over twice the true root, and by at most error^2 / (2 h^1.5) more. Near h = 0 that is useless,
// and the root's whole range goes into the slack instead.
Doubt DoubtOf(const Cell& cell, double count, double radius) {
  if (count == 0) return {0, kInfinity};
  if (radius == 0) return {0, 0};
  const double mean = cell.ratings.mean();
  const double least = std::max(mean - radius, 2 * radius);
  double slack = radius * radius / (2 * std::pow(least, 1.5));
  if (mean - radius < least) {
    slack = std::max({slack, std::sqrt(std::max(0.0, mean + radius)) - cell.root(),
                      cell.root() - std::sqrt(std::max(0.0, mean - radius))});
  }
  return {1 / (4 * least * count), slack};
}

class PathEstimate final : public Estimate {
 public:
  PathEstimate(const TrainingSet& data, const Record& record, EstimatePtr joint_fit)
      : joint_fit_(std::move(joint_fit)),
        place_of_(record.keys.size(), kNoPlace),
        paths_(std::max<size_t>(1, record.roster.size())) {
    for (int place = 0; place < std::ssize(record.roster); ++place)
      place_of_[record.roster[place]] = place;
    const LearnOrderPlan plan(static_cast<int>(record.roster.size()), record.settings);
    WalkShortestPaths(plan, data, record);
    EstimateNoise(*record.settings.noise_bound);
    EstimateScores();
  }

  Belief Score(int member) const override {
    if (!AllInPlan({&member, 1})) return joint_fit_->Score(member);
    const Belief& score = scores_[Place(member)];
    return {NonNegative(score.mean, level_), score.stddev};
  }

  Belief Happiness(Members group) const override {
    if (!AllInPlan(group)) return joint_fit_->Happiness(group);
    const auto size = static_cast<double>(group.size());
    double mean = 0;
    double stddev = 0;  // Paths overlap, so errors are added as if they all went one way.
    for (const int member : group) {
      mean += Score(member).mean / size;
      stddev += Score(member).stddev / size;
    }
    return {mean * mean, 2 * mean * stddev};
  }

  // The experiment takes the paper's curve for granted, and has no way to test it.
  Belief ShareOfGainThatIsReal() const override { return joint_fit_->ShareOfGainThatIsReal(); }

  double noise() const override { return noise_; }

  EvaluatorPtr Expected(Members members) const override {
    Random unused(0);
    return Draw(members, 0, unused);
  }

  EvaluatorPtr Draw(Members members, double spread, Random& random) const override {
    if (!AllInPlan(members)) return joint_fit_->Draw(members, spread, random);
    std::vector<double> scores;
    for (const int member : members) {
      const Belief& score = scores_[Place(member)];
      scores.push_back(NonNegative(score.mean + spread * score.stddev * random.Normal(), level_));
    }
    return std::make_shared<Scores>(std::move(scores));
  }

  Convergence TestConvergence(Members members, const Settings& settings) const override {
    const auto holds = [&](double delta) { return Holds(members, settings, delta, 1); };
    const bool converged = holds(settings.delta);
    const double risk = converged  ? LeastThat(1e-6 * settings.delta, settings.delta, holds)
                        : holds(1) ? LeastThat(settings.delta, 1, holds)
                                   : 1;
    return {converged, 1 - risk, settings.ToleranceAt(level_)};
  }

  std::optional<double> GrowthToConverge(Members members, const Settings& settings) const override {
    const auto holds = [&](double growth) {
      return Holds(members, settings, settings.delta, growth);
    };
    return holds(kMostGrowth) ? std::optional(LeastThat(1, kMostGrowth, holds)) : std::nullopt;
  }

 private:
  static constexpr int kNoPlace = -1;

  int Place(int member) const {
    return member < std::ssize(place_of_) ? place_of_[member] : kNoPlace;
  }

  bool AllInPlan(Members members) const {
    return std::all_of(members.begin(), members.end(),
                       [&](int member) { return Place(member) != kNoPlace; });
  }

  void WalkShortestPaths(const LearnOrderPlan& plan, const TrainingSet& data,
                         const Record& record) {
    std::map<uint64_t, int> cell_of;
    const auto cell_for = [&](const Group& places) {
      Group group;
      for (const int place : places) group.push_back(record.roster[place]);
      const auto [entry, is_new] = cell_of.emplace(record.KeyOf(group), cells_.size());
      if (!is_new) return entry->second;
      Cell& cell = cells_.emplace_back(Cell{places});
      if (const int g = data.Find(entry->first); g >= 0) {
        for (const auto& seen : data.ExamplesOf(g)) cell.ratings.Add(seen.happiness);
      }
      return entry->second;
    };
    std::vector<std::vector<const LearnOrderPlan::Edge*>> edges_at(paths_.size());
    for (const LearnOrderPlan::Edge& edge : plan.edges()) {
      edges_at[edge.first].push_back(&edge);
      edges_at[edge.second].push_back(&edge);
    }
    std::vector<bool> reached(paths_.size());
    reached[0] = true;
    for (std::queue<int> queue({0}); !queue.empty(); queue.pop()) {
      for (const LearnOrderPlan::Edge* edge : edges_at[queue.front()]) {
        const int next = edge->first + edge->second - queue.front();
        if (reached[next]) continue;
        reached[next] = true;
        queue.push(next);
        paths_[next] = paths_[queue.front()];
        for (const LearnOrderPlan::Term& term : edge->terms) {
          paths_[next][cell_for(term.group)] += next == edge->first ? term.factor : -term.factor;
        }
      }
    }
  }

  void EstimateNoise(double bound) {
    double squares = bound * bound / 3;
    double freedom = 1;
    Moments roots;
    for (const Cell& cell : cells_) {
      if (cell.ratings.count() == 0) continue;
      squares += std::pow(cell.ratings.stddev(), 2) * (cell.ratings.count() - 1);
      freedom += cell.ratings.count() - 1;
      roots.Add(cell.root());
    }
    noise_ = std::sqrt(squares / freedom);
    level_ = roots.mean() > 0 ? roots.mean() : 1;
  }

  // The paths give differences only. The common offset comes from the cells' own levels, since the
  // root of a group's happiness is its mean score.
  void EstimateScores() {
    for (const Path& path : paths_) {
      double mean = 0;
      double variance = 0;
      for (const auto& [index, factor] : path) {
        const Cell& cell = cells_[index];
        mean += factor * cell.root();
        variance += std::pow(factor * noise_, 2) /
                    (4 * std::max(cell.ratings.mean(), noise_ + 1e-300) * cell.ratings.count());
      }
      const bool measured = std::isfinite(variance);
      scores_.push_back(measured ? Belief{mean, std::sqrt(variance)} : Belief{0, 0.5 * level_});
    }
    Moments offset;
    for (const Cell& cell : cells_) {
      Moments relative;
      for (const int place : cell.group) relative.Add(scores_[place].mean);
      if (cell.ratings.count() > 0) offset.Add(cell.root() - relative.mean());
    }
    // The first member's own score is no better known than the others' differences from it.
    Moments doubt;
    for (const Belief& score : scores_) doubt.Add(score.stddev);
    scores_[0].stddev = doubt.mean();
    for (Belief& score : scores_) score.mean += offset.count() > 0 ? offset.mean() : level_;
  }

  // Whether the order is right with probability 1 - delta, had there been `growth` times as many
  // ratings. Delta is shared among the pairs, the cells, and all the moments of looking: the
  // weights 1 / (3.4 N ln^2(N + 1)) for N = 1, 2, .. ratings add up to less than 1.
  bool Holds(Members members, const Settings& settings, double delta, double growth) const {
    if (!AllInPlan(members)) return false;
    if (cells_.empty()) return true;
    double ratings = 0;
    for (const Cell& cell : cells_) ratings += growth * cell.ratings.count();
    if (ratings == 0) return false;
    const auto n = static_cast<double>(paths_.size());
    const double events = n * (n - 1) + 2 * static_cast<double>(cells_.size());
    const double level =
        2 * std::log(events * kSumOverMoments * ratings * std::pow(std::log1p(ratings), 2) / delta);
    const double bound = *settings.noise_bound;
    std::vector<Doubt> doubts;
    for (const Cell& cell : cells_) {
      const double count = growth * cell.ratings.count();
      doubts.push_back(DoubtOf(cell, count, bound * std::min(1.0, std::sqrt(level / count))));
    }
    const auto radius = [&](const Path& plus, const Path& minus) {
      Path path = plus;
      for (const auto& [cell, factor] : minus) path[cell] -= factor;
      double variance = 0;
      double slack = 0;
      for (const auto& [cell, factor] : path) {
        if (factor == 0) continue;
        variance += factor * factor * doubts[cell].variance;
        slack += std::abs(factor) * doubts[cell].slack;
      }
      return bound * std::sqrt(level * variance) + slack;
    };
    std::vector<double> own;
    for (const int member : members) own.push_back(radius(paths_[Place(member)], {}));
    if (std::count(own.begin(), own.end(), kInfinity) > 0) return false;
    const double tolerance = settings.ToleranceAt(level_);
    for (size_t i = 0; i < members.size(); ++i) {
      for (size_t j = 0; j < i; ++j) {
        const int a = Place(members[i]);
        const int b = Place(members[j]);
        const double room = std::abs(scores_[a].mean - scores_[b].mean) + tolerance;
        if (room < own[i] + own[j] && room < radius(paths_[a], paths_[b])) return false;
      }
    }
    return true;
  }

  EstimatePtr joint_fit_;  // It speaks for those who are not on the roster, and so have no path.
  std::vector<int> place_of_;  // By member: their place in the roster.
  std::vector<Cell> cells_;
  std::vector<Path> paths_;
  std::vector<Belief> scores_;
  double noise_ = 0;
  double level_ = 1;  // About the mean score.
};

}  // namespace

EstimatePtr FitPathModel(const TrainingSet& data, const Record& record, const StopSignal& stop) {
  return std::make_shared<PathEstimate>(data, record, FitScoreModel(data, record, stop));
}

}  // namespace partita::learn
