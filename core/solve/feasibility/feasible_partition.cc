#include "core/solve/feasibility/feasible_partition.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/solve/exact/colouring.h"
#include "core/solve/exact/pairs.h"
#include "core/solve/local_search/search_state.h"

namespace partita::solve {
namespace {

constexpr int kMostMatchedMembers = 2000;
constexpr size_t kMostConflictPairs = 4'000'000;
constexpr double kClashTemperature = 0.2;

Partition Unpack(const Parties& parties, const Packing& packing, Random& random) {
  std::map<int, std::vector<int>> by_size;
  for (int party = 0; party < parties.count(); ++party) {
    by_size[parties.SizeOf(party)].push_back(party);
  }
  for (auto& [size, same] : by_size) random.Shuffle(same);
  Partition partition;
  for (const std::vector<int>& sizes : packing) {
    Group& group = partition.emplace_back();
    for (const int size : sizes) {
      for (const int member : parties.MembersOf(by_size[size].back())) group.push_back(member);
      by_size[size].pop_back();
    }
  }
  return partition;
}

// Deals out each keep_apart list in turn, round the groups like cards. That settles lists that do
// not overlap, however large the groups.
Partition Deal(const Parties& parties, const Packing& packing, Random& random) {
  std::map<int, std::vector<std::pair<int, int>>> seats;  // By party size: turns and groups.
  for (int g = 0; g < std::ssize(packing); ++g) {
    std::map<int, int> turns;
    for (const int size : packing[g]) seats[size].emplace_back(turns[size]++, g);
  }
  for (auto& [size, same] : seats) std::sort(same.rbegin(), same.rend());
  std::vector<Group> lists = parties.apart();
  random.Shuffle(lists);
  lists.push_back(Range(parties.members()));
  Partition partition(packing.size());
  std::vector<bool> dealt(parties.count());
  for (Group& list : lists) {
    random.Shuffle(list);
    for (const int named : list) {
      const int party = parties.PartyOf(named);
      if (dealt[party]) continue;
      dealt[party] = true;
      auto& free = seats[parties.SizeOf(party)];
      for (const int member : parties.MembersOf(party))
        partition[free.back().second].push_back(member);
      free.pop_back();
    }
  }
  return partition;
}

// At least one member of every pair that clashes.
std::vector<int> InClashes(const Parties& parties, const SearchState& state) {
  std::vector<int> clashing;
  std::vector<const Group*> last_list(state.partition().size(), nullptr);  // By group.
  for (const Group& list : parties.apart()) {
    for (const int member : list) {
      if (std::exchange(last_list[state.GroupOf(member)], &list) == &list)
        clashing.push_back(member);
    }
  }
  return clashing;
}

// Exchanges clashing members at random, rarely accepting more clashes than before.
bool RepairClashes(const Parties& parties, SearchState& state, WorkBudget budget, Random& random) {
  const auto clashes = [&](const Group& group) { return parties.ClashesWithin(group); };
  const auto group_of = [&](int member) -> const Group& {
    return state.partition()[state.GroupOf(member)];
  };
  std::vector<int> suspects = InClashes(parties, state);
  while (!suspects.empty()) {
    std::swap(suspects.back(), suspects[random.Below(suspects.size())]);
    const int a = suspects.back();
    if (parties.Clashes({&a, 1}, group_of(a)) == 0) {
      suspects.pop_back();
      continue;
    }
    const int b = random.Below(parties.members());
    if (!budget.Spend(100 + 100.0 * static_cast<double>(group_of(a).size()))) return false;
    if (!state.ProposeExchange(a, b, random.Chance(0.8), random)) continue;
    const int before = clashes(group_of(a)) + clashes(group_of(b));
    const int after = clashes(state.proposed(0)) + clashes(state.proposed(1));
    if (!random.Chance(std::exp((before - after) / kClashTemperature))) continue;
    for (const int side : {0, 1}) {
      for (const int member : state.proposed(side)) {
        if (&group_of(member) != &group_of(side == 0 ? a : b)) suspects.push_back(member);
      }
    }
    state.ApplyExchange();
  }
  return true;
}

std::optional<std::vector<std::vector<int>>> ConflictsByParty(const Parties& parties) {
  std::vector<std::vector<int>> conflicts(parties.count());
  size_t pairs = 0;
  for (const Group& list : parties.apart()) {
    pairs += list.size() * list.size();
    if (pairs > kMostConflictPairs) return std::nullopt;
    for (const int a : list) {
      for (const int b : list) {
        if (a != b) conflicts[parties.PartyOf(a)].push_back(parties.PartyOf(b));
      }
    }
  }
  return conflicts;
}

// Seats parties near the groups that they want, and away from their conflicts.
class NearestFit {
 public:
  NearestFit(const Parties& parties, std::vector<int> room)
      : parties_(parties),
        room_(std::move(room)),
        barred_for_(room_.size(), -1),
        groups_of_list_(parties.apart().size()) {}

  // Seats `party` in the group nearest to index `wanted` that has room and, if it can, no conflict.
  // Returns that group, or -1.
  int Place(int party, int wanted) {
    ForEachList(party, [&](const std::vector<int>& groups) {
      for (const int g : groups) barred_for_[g] = party;
    });
    const int g = Nearest(party, wanted);
    if (g < 0) return g;
    room_[g] -= parties_.SizeOf(party);
    ForEachList(party, [&](std::vector<int>& groups) { groups.push_back(g); });
    return g;
  }

 private:
  int Nearest(int party, int wanted) const {
    constexpr int kFarthest = 5000;
    int with_conflict = -1;
    for (int step = 0; step <= 2 * std::min<int>(kFarthest, static_cast<int>(room_.size()));
         ++step) {
      const int g = wanted + (step % 2 == 0 ? -step / 2 : (step + 1) / 2);
      if (g < 0 || g >= std::ssize(room_) || room_[g] < parties_.SizeOf(party)) continue;
      if (barred_for_[g] != party) return g;
      if (with_conflict < 0) with_conflict = g;
    }
    return with_conflict;
  }

  template <typename Visit>
  void ForEachList(int party, Visit visit) {
    for (const int member : parties_.MembersOf(party)) {
      for (const int list : parties_.ListsOf(member)) visit(groups_of_list_[list]);
    }
  }

  const Parties& parties_;
  std::vector<int> room_;
  std::vector<int> barred_for_;  // By group: the last party found to have a conflict there.
  std::vector<std::vector<int>> groups_of_list_;
};

}  // namespace

SearchResult FindFeasible(const Parties& parties, const Shape& shape, const Packing& packing,
                          double most_work, const StopSignal& stop, Random& random) {
  for (const Group& list : parties.apart()) {
    if (std::ssize(list) > shape.groups) return {Verdict::kImpossible};
  }
  std::optional<SearchState> state(std::in_place, parties, shape, Unpack(parties, packing, random));
  std::optional<std::vector<std::vector<int>>> conflicts;
  bool first_turn = true;
  double work = 50'000 + 100.0 * shape.members;
  StopSignal turn_stop;  // The first turn is so short that even a caller with no time gets it.
  do {
    if (RepairClashes(parties, *state, WorkBudget::ForWork(work, turn_stop), random)) {
      return {Verdict::kFound, state->partition()};
    }
    if (std::exchange(first_turn, false)) {
      SearchState dealt(parties, shape, Deal(parties, packing, random));
      const size_t clashes = InClashes(parties, dealt).size();
      if (clashes == 0) return {Verdict::kFound, dealt.partition()};
      if (clashes < InClashes(parties, *state).size()) state.emplace(std::move(dealt));
    }
    if (shape.largest == 2 && shape.members <= kMostMatchedMembers) return AnyPairs(parties);
    if (!conflicts) conflicts = ConflictsByParty(parties);
    if (conflicts) {
      SearchResult result =
          Colour(parties, *conflicts, shape, WorkBudget::ForWork(work, turn_stop));
      if (result.verdict != Verdict::kUnknown) return result;
    }
    work *= 2;
    turn_stop = stop;
  } while (work <= most_work && !stop.Stopped());
  return {};
}

SearchResult FindFullGroups(const Parties& parties, int groups, int size, WorkBudget budget) {
  const int waiting = parties.members() - groups * size;
  for (const Group& list : parties.apart()) {
    if (std::ssize(list) > groups + waiting) return {Verdict::kImpossible};
  }
  if (size == 2 && waiting <= 1 && parties.members() <= kMostMatchedMembers)
    return AnyPairs(parties);
  const auto conflicts = ConflictsByParty(parties);
  if (!conflicts) return {};
  return Colour(parties, *conflicts, {groups * size, groups, size, size}, std::move(budget));
}

Partition FirstFit(const Parties& parties, int capacity) {
  constexpr size_t kMostOpen = 16;
  Partition partition;
  std::vector<int> open;
  for (int party = 0; party < parties.count(); ++party) {
    const Members members = parties.MembersOf(party);
    auto home = std::find_if(open.begin(), open.end(), [&](int g) {
      return std::ssize(partition[g]) + std::ssize(members) <= capacity &&
             parties.Clashes(members, partition[g]) == 0;
    });
    if (home == open.end()) {
      if (open.size() == kMostOpen) open.erase(open.begin());
      home = open.insert(open.end(), static_cast<int>(partition.size()));
      partition.emplace_back();
    }
    Group& group = partition[*home];
    group.insert(group.end(), members.begin(), members.end());
    if (std::ssize(group) == capacity) open.erase(home);
  }
  return partition;
}

std::optional<Partition> FeasibleNear(const Parties& parties, const Shape& shape,
                                      const Partition& ideal, const StopSignal& stop) {
  const SearchState home(parties, shape, ideal);
  std::vector<int> room;
  for (const Group& group : ideal) {
    room.push_back(shape.sizes_are_fixed() ? static_cast<int>(group.size()) : shape.largest);
  }
  std::vector<int> bound;
  for (int party = 0; party < parties.count(); ++party) {
    if (!parties.IsFree(party)) bound.push_back(party);
  }
  std::stable_sort(bound.begin(), bound.end(),
                   [&](int a, int b) { return parties.SizeOf(a) > parties.SizeOf(b); });
  Partition partition(shape.groups);
  NearestFit nearest_fit(parties, std::move(room));
  for (int seated = 0; const int party : bound) {
    if (++seated % 256 == 0 && stop.Stopped()) return std::nullopt;
    double centre = 0;
    for (const int member : parties.MembersOf(party)) centre += home.GroupOf(member);
    const auto wanted = static_cast<int>(centre / parties.SizeOf(party));
    const int g = nearest_fit.Place(party, wanted);
    if (g < 0) return std::nullopt;
    for (const int member : parties.MembersOf(party)) partition[g].push_back(member);
  }
  std::vector<int> displaced;
  for (int g = 0; g < shape.groups; ++g) {
    for (const int member : ideal[g]) {
      if (!parties.IsFree(parties.PartyOf(member))) continue;
      (partition[g].size() < ideal[g].size() ? partition[g] : displaced).push_back(member);
    }
  }
  FillSeats(displaced, shape, partition);
  const auto too_small = [&](const Group& group) { return std::ssize(group) < shape.smallest; };
  if (std::any_of(partition.begin(), partition.end(), too_small)) return std::nullopt;
  SearchState state(parties, shape, std::move(partition));
  Random random(0);
  if (!RepairClashes(parties, state, WorkBudget::ForWork(2000.0 * shape.members, stop), random))
    return std::nullopt;
  return state.partition();
}

}  // namespace partita::solve
