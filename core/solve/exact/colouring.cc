#include "core/solve/exact/colouring.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace partita::solve {
namespace {

constexpr size_t kMostParties = 5000;
constexpr size_t kMostCells = 8'000'000;

class Colouring {
 public:
  Colouring(const Parties& parties, const std::vector<std::vector<int>>& conflicts,
            const Shape& shape, WorkBudget& budget)
      : parties_(parties),
        conflicts_(conflicts),
        shape_(shape),
        budget_(budget),
        group_of_(parties.count(), -1),
        barred_(parties.count()),
        barred_count_(parties.count()),
        loads_(shape.groups),
        spare_(parties.members() - shape.groups * shape.smallest) {
    for (int party = 0; party < parties.count(); ++party) {
      if (parties.SizeOf(party) > 1 || !conflicts[party].empty()) {
        waiting_.push_back(party);
      } else {
        free_members_.push_back(parties.MembersOf(party)[0]);
      }
    }
  }

  SearchResult Run() {
    if (waiting_.size() > kMostParties || waiting_.size() * shape_.groups > kMostCells) return {};
    for (const int party : waiting_) barred_[party].resize(shape_.groups);
    const Verdict verdict = Search(waiting_.size(), 0);
    if (verdict != Verdict::kFound) return {verdict};
    Partition partition(shape_.groups);
    for (const int party : waiting_) {
      if (group_of_[party] < 0) continue;
      for (const int member : parties_.MembersOf(party)) {
        partition[group_of_[party]].push_back(member);
      }
    }
    FillSeats(free_members_, shape_, partition);
    return {verdict, std::move(partition)};
  }

 private:
  // Seats waiting_[0 .. left), when groups 0 .. opened - 1 have someone in them.
  Verdict Search(size_t left, int opened) {
    if (left == 0) return Verdict::kFound;
    const auto urgency = [&](int party) {
      return std::tuple(barred_count_[party], parties_.SizeOf(party), conflicts_[party].size());
    };
    const auto end = waiting_.begin() + static_cast<int>(left);
    std::iter_swap(end - 1, std::max_element(waiting_.begin(), end, [&](int a, int b) {
                     return urgency(a) < urgency(b);
                   }));
    const int party = *(end - 1);
    if (!budget_.Spend(
            static_cast<double>(20 + 3 * left + 6 * conflicts_[party].size() + opened))) {
      return Verdict::kUnknown;
    }
    for (int g = 0; g < std::min(opened + 1, shape_.groups); ++g) {
      if (barred_[party][g] > 0 || loads_[g] + parties_.SizeOf(party) > shape_.largest) continue;
      Count(party, g, 1);
      const Verdict verdict =
          spare_ < 0 ? Verdict::kImpossible : Search(left - 1, std::max(opened, g + 1));
      if (verdict != Verdict::kImpossible) return verdict;
      Count(party, g, -1);
    }
    if (parties_.members() == shape_.members || spare_ < parties_.SizeOf(party))
      return Verdict::kImpossible;
    group_of_[party] = -1;
    spare_ -= parties_.SizeOf(party);
    const Verdict verdict = Search(left - 1, opened);
    spare_ += parties_.SizeOf(party);
    return verdict;
  }

  void Count(int party, int g, int sign) {
    group_of_[party] = g;
    spare_ += std::max(0, loads_[g] - shape_.smallest);
    loads_[g] += sign * parties_.SizeOf(party);
    spare_ -= std::max(0, loads_[g] - shape_.smallest);
    for (const int foe : conflicts_[party]) {
      int& bars = barred_[foe][g];
      barred_count_[foe] += (bars + sign > 0 ? 1 : 0) - (bars > 0 ? 1 : 0);
      bars += sign;
    }
  }

  const Parties& parties_;
  const std::vector<std::vector<int>>& conflicts_;
  Shape shape_;
  WorkBudget& budget_;
  std::vector<int> waiting_;
  std::vector<int> free_members_;
  std::vector<int> group_of_;
  std::vector<std::vector<int>> barred_;  // By party and group: how many conflicts sit there.
  std::vector<int> barred_count_;         // By party: how many groups hold a conflict.
  std::vector<int> loads_;
  int spare_;  // Members who are not needed to bring every group up to the smallest size.
};

}  // namespace

SearchResult Colour(const Parties& parties, const std::vector<std::vector<int>>& conflicts,
                    const Shape& shape, WorkBudget budget) {
  return Colouring(parties, conflicts, shape, budget).Run();
}

void FillSeats(Members members, const Shape& shape, Partition& partition) {
  auto next = members.begin();
  for (const int size : {shape.smallest, shape.largest}) {
    for (Group& group : partition) {
      while (next != members.end() && std::ssize(group) < size) group.push_back(*next++);
    }
  }
}

}  // namespace partita::solve
