#include "core/solve/local_search/leximin_descent.h"

#include <algorithm>
#include <deque>

#include "core/solve/local_search/search_state.h"
#include "core/solve/task/sorted_values.h"

namespace partita::solve {
namespace {

// In a larger task, a member is tried against this many others, picked at random.
constexpr int kMostPartners = 128;
constexpr int kExchangesInAShake = 2;

class Descent {
 public:
  Descent(const Task& task, const Partition& start, Random& random)
      : task_(task),
        random_(random),
        state_(task.parties, task.shape, start, task.group_rules),
        queued_(start.size()) {
    for (const Group& group : start) values_.push_back(RankedValue(task, group));
  }

  void QueueAll() {
    std::vector<int> order = Range(values_.size());
    std::stable_sort(order.begin(), order.end(),
                     [&](int g, int h) { return values_[g] < values_[h]; });
    for (const int g : order) Queue(g);
  }

  void Shake() {
    const int n = task_.shape.members;
    for (int made = 0, tries = 0; made < kExchangesInAShake && tries < 10 * kExchangesInAShake;
         ++tries) {
      if (!state_.ProposeExchange(random_.Below(n), random_.Below(n), true, random_) ||
          !state_.ProposalKeepsTheRules())
        continue;
      Apply(RankedValue(task_, state_.proposed(0)), RankedValue(task_, state_.proposed(1)));
      ++made;
    }
  }

  const Partition& Run(WorkBudget& budget) {
    const int n = task_.shape.members;
    const int partners = std::min(n, kMostPartners);
    const double work = partners * (40 + 2 * task_.evaluator.Cost(task_.shape.largest));
    for (; !queue_.empty(); queue_.pop_front()) {
      const int g = queue_.front();
      queued_[g] = false;
      for (size_t seat = 0; seat < state_.partition()[g].size(); ++seat) {
        if (!budget.Spend(work)) return state_.partition();
        const int a = state_.partition()[g][seat];
        for (int i = 0; i < partners; ++i) {
          const int b = n == partners ? i : random_.Below(n);
          if (Try(a, b, true) || (!task_.shape.even() && Try(a, b, false))) break;
        }
      }
    }
    return state_.partition();
  }

 private:
  void Queue(int g) {
    if (!queued_[g]) queue_.push_back(g);
    queued_[g] = true;
  }

  bool Try(int a, int b, bool swap) {
    if (!state_.ProposeExchange(a, b, swap, random_)) return false;
    const std::pair<double, double> before =
        std::minmax(values_[state_.index(0)], values_[state_.index(1)]);
    const double first = RankedValue(task_, state_.proposed(0));
    if (first < before.first) return false;
    const double second = RankedValue(task_, state_.proposed(1));
    if (std::pair<double, double>(std::minmax(first, second)) <= before ||
        !state_.ProposalKeepsTheRules())
      return false;
    Apply(first, second);
    return true;
  }

  void Apply(double first, double second) {
    values_[state_.index(0)] = first;
    values_[state_.index(1)] = second;
    Queue(state_.index(0));
    Queue(state_.index(1));
    state_.ApplyExchange();
  }

  const Task& task_;
  Random& random_;
  SearchState state_;
  std::vector<double> values_;  // These two are by group.
  std::vector<bool> queued_;
  std::deque<int> queue_;  // The groups that may have an exchange to make.
};

}  // namespace

Partition DescendInLeximinOrder(const Task& task, Partition start, WorkBudget budget,
                                Random& random) {
  std::vector<double> best = SortedValues(task, start);
  const double work_to_start =
      task.shape.groups * (100 + 2 * task.evaluator.Cost(task.shape.largest));
  for (bool first = true; budget.Spend(work_to_start); first = false) {
    Descent descent(task, start, random);
    first ? descent.QueueAll() : descent.Shake();
    const Partition& reached = descent.Run(budget);
    std::vector<double> values = SortedValues(task, reached);
    if (values < best) continue;
    best = std::move(values);
    start = reached;
  }
  return start;
}

}  // namespace partita::solve
