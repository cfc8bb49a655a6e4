#include "core/solve/exact/exact_cover.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>

namespace partita::solve {
namespace {

constexpr size_t kMostSeats = 1'500'000;
constexpr double kLargestBonus = 100;

Partition GroupsOf(const GroupList& candidates, const std::vector<int>& chosen) {
  Partition partition;
  for (const int index : chosen) {
    partition.emplace_back(candidates[index].begin(), candidates[index].end());
  }
  return partition;
}

class Backtracker {
 public:
  Backtracker(const GroupList& candidates, const Shape& shape, WorkBudget budget)
      : candidates_(candidates),
        shape_(shape),
        budget_(std::move(budget)),
        blocks_(candidates.size()),
        seated_(shape.members),
        options_(shape.members) {
    for (int i = 0; i < shape.members; ++i) {
      options_[i] = static_cast<int>(candidates.Containing(i).size());
    }
  }

  SearchResult Run() {
    const Verdict verdict = Search(shape_.members);
    return {verdict, verdict == Verdict::kFound ? GroupsOf(candidates_, chosen_) : Partition()};
  }

 private:
  Verdict Search(int unseated) {
    if (!shape_.CanHold(unseated, shape_.groups - std::ssize(chosen_))) return Verdict::kImpossible;
    if (unseated == 0) return Verdict::kFound;
    int neediest = -1;
    for (int i = 0; i < shape_.members; ++i) {
      if (seated_[i] == 0 && (neediest < 0 || options_[i] < options_[neediest])) neediest = i;
    }
    for (const int index : candidates_.Containing(neediest)) {
      if (blocks_[index] > 0) continue;
      if (!budget_.Spend(shape_.members + 4 * Count(index, 1))) return Verdict::kUnknown;
      chosen_.push_back(index);
      const Verdict verdict = Search(unseated - static_cast<int>(candidates_[index].size()));
      if (verdict != Verdict::kImpossible) return verdict;
      chosen_.pop_back();
      Count(index, -1);
    }
    return Verdict::kImpossible;
  }

  // Chooses (+1) or gives back (-1) a candidate. Returns how many candidates that touched.
  double Count(int index, int sign) {
    size_t touched = 0;
    for (const int member : candidates_[index]) {
      seated_[member] += sign;
      touched += candidates_.Containing(member).size();
      for (const int other : candidates_.Containing(member)) {
        blocks_[other] += sign;
        if (blocks_[other] != (sign > 0 ? 1 : 0)) continue;
        for (const int affected : candidates_[other]) options_[affected] -= sign;
      }
    }
    return static_cast<double>(touched);
  }

  const GroupList& candidates_;
  Shape shape_;
  WorkBudget budget_;
  std::vector<int> blocks_;  // By candidate: how many of its members are seated.
  std::vector<int> seated_;
  std::vector<int> options_;  // By member: candidates not blocked.
  std::vector<int> chosen_;
};

class Walker {
 public:
  // `bonuses` make some candidates more attractive, in units of one step's wait.
  Walker(const GroupList& candidates, std::vector<int64_t> bonuses, Random& random)
      : candidates_(candidates),
        bonuses_(std::move(bonuses)),
        random_(random),
        unseated_(Range(candidates.members())),
        group_of_(candidates.members(), -1),
        weight_(candidates.members(), 1),
        group_weight_(candidates.members(), 0),
        barred_until_(candidates.size(), 0) {}

  // Walks on until everyone is seated. Returns false if the pace runs out first.
  bool Walk(WorkBudget& budget) {
    for (; !unseated_.empty(); ++step_) {
      const int member = random_.Pick(unseated_);
      const auto choices = static_cast<double>(candidates_.Containing(member).size());
      if (!budget.Spend(100 + 8 * choices)) return false;
      if (const int index = BestFor(member); index >= 0) Take(index);
      for (const int waiting : unseated_) ++weight_[waiting];
    }
    return true;
  }

  std::vector<int> Chosen() const {
    std::vector<int> chosen;
    for (int member = 0; member < candidates_.members(); ++member) {
      if (candidates_[group_of_[member]].front() == member) chosen.push_back(group_of_[member]);
    }
    return chosen;
  }

  // Breaks up one group of a full cover, and lightens everyone so that bonuses count for more.
  void Unsettle() {
    for (int64_t& weight : weight_) weight -= (weight + 3) / 4;
    for (const int index : Chosen()) Weigh(index);
    Evict(random_.Pick(group_of_));
  }

 private:
  // The weight that taking a candidate would seat, less the weight that it would evict.
  int64_t Gain(int index) const {
    const Members group = candidates_[index];
    int64_t gain = bonuses_[index];
    for (size_t i = 0; i < group.size(); ++i) {
      bool counted = false;
      for (size_t j = 0; j < i; ++j) counted |= group_of_[group[j]] == group_of_[group[i]];
      gain += weight_[group[i]] - (counted ? 0 : group_weight_[group[i]]);
    }
    return gain;
  }

  int BestFor(int member) {
    int best = -1;
    int ties = 0;
    int64_t best_gain = std::numeric_limits<int64_t>::min();
    for (const int index : candidates_.Containing(member)) {
      const int64_t gain = Gain(index);
      if (gain < best_gain || barred_until_[index] > step_) continue;
      ties = gain > best_gain ? 1 : ties + 1;
      best_gain = gain;
      if (random_.Below(ties) == 0) best = index;
    }
    return best;
  }

  void Weigh(int index) {
    int64_t total = bonuses_[index];
    for (const int member : candidates_[index]) total += weight_[member];
    for (const int member : candidates_[index]) group_weight_[member] = total;
  }

  void Take(int index) {
    for (const int member : candidates_[index]) {
      if (group_of_[member] >= 0) Evict(group_of_[member]);
    }
    for (const int member : candidates_[index]) group_of_[member] = index;
    Weigh(index);
    std::erase_if(unseated_, [&](int member) { return group_of_[member] >= 0; });
  }

  void Evict(int index) {
    barred_until_[index] = step_ + 2 + random_.Below(5);
    for (const int member : candidates_[index]) {
      group_of_[member] = -1;
      group_weight_[member] = 0;
      unseated_.push_back(member);
    }
  }

  const GroupList& candidates_;
  std::vector<int64_t> bonuses_;
  Random& random_;
  std::vector<int> unseated_;
  std::vector<int> group_of_;
  std::vector<int64_t> weight_;
  std::vector<int64_t> group_weight_;  // By member: the weight of their group, or 0.
  std::vector<int64_t> barred_until_;
  int64_t step_ = 0;
};

}  // namespace

bool GroupList::Add(Members group) {
  if (seats_.size() >= kMostSeats) return false;
  for (const int member : group) {
    containing_[member].push_back(size());
    seats_.push_back(member);
  }
  starts_.push_back(static_cast<int>(seats_.size()));
  return true;
}

SearchResult Cover(const GroupList& candidates, const Shape& shape, WorkBudget budget,
                   Random& random) {
  if (!shape.even()) return Backtracker(candidates, shape, std::move(budget)).Run();
  SearchResult result = Backtracker(candidates, shape, budget.Split(0.3)).Run();
  if (result.verdict != Verdict::kUnknown) return result;
  Walker walker(candidates, std::vector<int64_t>(candidates.size()), random);
  if (!walker.Walk(budget)) return {};
  return {Verdict::kFound, GroupsOf(candidates, walker.Chosen())};
}

SearchResult MaxValueCover(const GroupList& candidates, const std::vector<double>& values,
                           WorkBudget budget, Random& random) {
  if (values.empty()) return {};
  const auto [least, greatest] = std::minmax_element(values.begin(), values.end());
  std::vector<int64_t> bonuses(values.size());
  for (size_t i = 0; i < values.size() && *greatest > *least; ++i) {
    bonuses[i] = static_cast<int64_t>(kLargestBonus * (values[i] - *least) / (*greatest - *least));
  }
  SearchResult best;
  double best_total = -kInfinity;
  for (Walker walker(candidates, std::move(bonuses), random);
       walker.Walk(budget) && budget.Spend(10 * candidates.members()); walker.Unsettle()) {
    const std::vector<int> chosen = walker.Chosen();
    double total = 0;
    for (const int index : chosen) total += values[index];
    if (total <= best_total) continue;
    best_total = total;
    best = {Verdict::kFound, GroupsOf(candidates, chosen)};
  }
  return best;
}

}  // namespace partita::solve
