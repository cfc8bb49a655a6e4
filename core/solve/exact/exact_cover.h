// Choosing, from a list of acceptable groups, some that seat every member exactly once.
#pragma once

#include <vector>

#include "base/random.h"
#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

class GroupList {
 public:
  explicit GroupList(int members) : containing_(members) {}

  // Returns false, and adds nothing, once the list is too long to be worth searching.
  bool Add(Members group);

  int size() const { return static_cast<int>(starts_.size()) - 1; }
  int members() const { return static_cast<int>(containing_.size()); }
  Members operator[](int index) const {
    return {seats_.data() + starts_[index], seats_.data() + starts_[index + 1]};
  }
  const std::vector<int>& Containing(int member) const { return containing_[member]; }

 private:
  std::vector<int> seats_;
  std::vector<int> starts_ = {0};
  std::vector<std::vector<int>> containing_;
};

// Finds a cover of `shape` or proves that there is none, unless `budget` runs out.
//
// Method: first backtracks on the member with the fewest candidates left (Knuth's Algorithm X).
//         If that is too slow and sizes are equal, walks among partial covers instead: an unseated
//         member takes the group that evicts the least, and grows heavier while they wait.
SearchResult Cover(const GroupList& candidates, const Shape& shape, WorkBudget budget,
                   Random& random);

// The cover of greatest total value that the same walk meets. All candidates must be of one size.
SearchResult MaxValueCover(const GroupList& candidates, const std::vector<double>& values,
                           WorkBudget budget, Random& random);

}  // namespace partita::solve
