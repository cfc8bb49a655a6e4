#include "core/solve/exact/leximin_subsets.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "absl/container/node_hash_map.h"
#include "core/solve/task/sorted_values.h"

namespace partita::solve {
namespace {

using Mask = uint32_t;  // A set of parties.

class LeximinSearch {
 public:
  LeximinSearch(const Task& task, double worst, WorkBudget& budget)
      : task_(task),
        worst_(worst),
        budget_(budget),
        values_(size_t{1} << task.parties.count(), std::nan("")),
        sizes_(values_.size()) {
    for (Mask parties = 1; parties < sizes_.size(); ++parties)
      sizes_[parties] =
          sizes_[parties & (parties - 1)] + task.parties.SizeOf(std::countr_zero(parties));
  }

  std::optional<Partition> Run() {
    auto left = static_cast<Mask>(values_.size() - 1);
    if (!Best(0, left).possible || !budget_.Spend(0)) return std::nullopt;
    Partition partition;
    for (int g = 0; g < task_.shape.groups; ++g) {
      const Mask group = Best(g, left).group;
      partition.push_back(MembersOf(group));
      left ^= group;
    }
    return partition;
  }

 private:
  // The best way to fill the groups from one on.
  struct Filling {
    bool possible = false;
    Mask group = 0;              // The first of them.
    std::vector<double> values;  // Of them all, ascending.
  };

  Group MembersOf(Mask parties) const {
    Group group;
    for (; parties != 0; parties &= parties - 1) {
      for (const int member : task_.parties.MembersOf(std::countr_zero(parties)))
        group.push_back(member);
    }
    return group;
  }

  // Minus infinity for a group that breaks a rule.
  double ValueOf(Mask parties) {
    double& value = values_[parties];
    if (!std::isnan(value)) return value;
    const Group group = MembersOf(parties);
    const GroupRules* rules = task_.group_rules;
    const bool allowed = task_.parties.ClashesWithin(group) == 0 &&
                         (rules == nullptr || (rules->Violations(group) == 0 &&
                                               rules->Repeats(group) <= rules->most_repeats()));
    return value = allowed ? RankedValue(task_, group) : -kInfinity;
  }

  // Interchangeable groups are filled in the order of their first parties.
  bool Fits(int g, Mask group, Mask left) const {
    const GroupRules* rules = task_.group_rules;
    if (rules == nullptr)
      return task_.shape.Allows(sizes_[group]) && (group & left & -left) != 0 &&
             task_.shape.CanHold(sizes_[left ^ group], task_.shape.groups - g - 1);
    if (rules->Excess(g, sizes_[group]) != 0) return false;
    for (Mask rest = left; rest != 0; rest &= rest - 1) {
      const int slot = rules->SlotOf(task_.parties.MembersOf(std::countr_zero(rest))[0]);
      if (slot != GroupRules::kAnySlot && (slot == g) != ((group & rest & -rest) != 0))
        return false;
    }
    return true;
  }

  const Filling& Best(int g, Mask left) {
    const auto [entry, is_new] = known_.try_emplace(std::pair(g, left));
    Filling& best = entry->second;
    if (g == task_.shape.groups) best.possible = left == 0;
    if (!is_new || g == task_.shape.groups ||
        !budget_.Spend(200 + 3.0 * (1 << std::popcount(left))))
      return best;
    Mask group = left;
    do {
      if (Fits(g, group, left) && ValueOf(group) >= worst_)
        Try(group, Best(g + 1, left ^ group), best);
      group = (group - 1) & left;
    } while (group != left);
    return best;
  }

  void Try(Mask group, const Filling& rest, Filling& best) {
    budget_.Spend(50);
    if (!rest.possible) return;
    scratch_ = rest.values;
    scratch_.insert(std::lower_bound(scratch_.begin(), scratch_.end(), values_[group]),
                    values_[group]);
    if (!best.possible || scratch_ > best.values) best = {true, group, scratch_};
  }

  const Task& task_;
  double worst_;
  WorkBudget& budget_;
  std::vector<double>
      values_;  // These two are by set of parties. A value is NaN until it is needed.
  std::vector<int> sizes_;
  absl::node_hash_map<std::pair<int, Mask>, Filling> known_;
  std::vector<double> scratch_;
};

}  // namespace

std::optional<Partition> BestInLeximinOrder(const Task& task, double worst, WorkBudget budget) {
  return LeximinSearch(task, worst, budget).Run();
}

}  // namespace partita::solve
