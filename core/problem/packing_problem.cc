#include "core/problem/packing_problem.h"

#include <numeric>

namespace partita {

SetList SetList::Transposed(int elements) const {
  SetList result;
  result.starts_.assign(elements + 1, 0);
  for (const int element : items_) ++result.starts_[element + 1];
  std::partial_sum(result.starts_.begin(), result.starts_.end(), result.starts_.begin());
  result.items_.resize(items_.size());
  std::vector<int> next = result.starts_;
  for (int set = 0; set < size(); ++set) {
    for (const int element : (*this)[set]) result.items_[next[element]++] = set;
  }
  return result;
}

}  // namespace partita
