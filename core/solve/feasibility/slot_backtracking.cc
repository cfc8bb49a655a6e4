#include "core/solve/feasibility/slot_backtracking.h"

#include <algorithm>
#include <queue>
#include <tuple>

namespace partita::solve {
namespace {

// The search keeps a count for every list in every slot, and gives up on tables larger than this.
constexpr int64_t kMostCounts = 4'000'000;
constexpr double kWorkOfATry = 40;

class Backtracker {
 public:
  Backtracker(const Parties& parties, const GroupRules& rules, int most_waiting,
              OptionalSlots optional_slots, FreeMembers free_members, WorkBudget& budget,
              Random& random)
      : parties_(parties),
        rules_(rules),
        optional_slots_(optional_slots),
        budget_(budget),
        random_(random),
        may_still_wait_(most_waiting),
        unplaced_(parties.members()),
        groups_(rules.slots()),
        counts_(static_cast<size_t>(rules.lists()) * rules.slots()),
        by_size_(Range(rules.slots())) {
    int required = 0;
    for (int g = 0; g < rules.slots(); ++g) {
      required += rules.MayBeEmpty(g) ? 0 : 1;
      seats_lacking_ += SeatsLacking(g);
    }
    const auto [needed, smallest] = NeededSlots(parties.members() - most_waiting);
    for (int list = 0; list < rules.lists(); ++list) {
      const int size = rules.SizeOfList(list);
      List& state = lists_.emplace_back(List{.unplaced = size, .most = size});
      if (!rules.IsSpread(list)) continue;
      state.least = std::max(0, size - most_waiting) / rules.slots();
      state.most = std::min((size + std::max(needed, 1) - 1) / std::max(needed, 1), smallest + 1);
      int room = most_waiting;
      for (int g = 0; g < rules.slots(); ++g) room += std::min(state.most, rules.MaxSize(g));
      hopeless_ = hopeless_ || room < size;
      state.lacking = required * state.least;
    }
    std::stable_sort(by_size_.begin(), by_size_.end(), [&](int g, int h) {
      return std::tuple(rules.MayBeEmpty(g), -rules.MaxSize(g), rules.MinSize(g)) <
             std::tuple(rules.MayBeEmpty(h), -rules.MaxSize(h), rules.MinSize(h));
    });
    SortParties(most_waiting > 0, free_members);
  }

  // `next[i]` is the position in by_size_ of the next slot to try for the i-th named party. The
  // position after the last slot stands for waiting.
  SearchResult Run() {
    if (hopeless_) return {Verdict::kImpossible};
    std::vector<int> next = {0};
    while (!next.empty()) {
      if (!budget_.Spend(kWorkOfATry)) return {};
      const size_t depth = next.size() - 1;
      if (depth == named_.size()) {
        if (std::optional<Partition> full = FillUp()) return {Verdict::kFound, *std::move(full)};
      } else if (next.back() <= rules_.slots()) {
        if (TryToPlace(named_[depth], next.back()++)) next.push_back(0);
        continue;
      }
      next.pop_back();
      if (!next.empty()) Change(named_[depth - 1], SlotAt(next.back() - 1), -1);
    }
    return {Verdict::kImpossible};
  }

 private:
  static constexpr int kWaiting = -1;

  struct List {
    int unplaced = 0;
    int least = 0;  // What any slot that is not empty must hold of it, and what it may.
    int most = 0;
    int lacking = 0;  // How many more of it the slots need.
  };

  // How many slots cannot stay empty if this many are seated, and the capacity of the smallest.
  std::pair<int, int> NeededSlots(int seated) const {
    int64_t seats = 0;
    for (int g = 0; g < rules_.slots(); ++g) seats += rules_.MaxSize(g);
    int count = 0;
    int smallest = parties_.members();
    for (int g = 0; g < rules_.slots(); ++g) {
      if (rules_.MayBeEmpty(g) && seats - rules_.MaxSize(g) >= seated) continue;
      ++count;
      smallest = std::min(smallest, rules_.MaxSize(g));
    }
    return {count, smallest};
  }

  // Unless earlier members must be preferred, the parties that are hardest to place go first.
  void SortParties(bool in_order, FreeMembers free_members) {
    std::vector<std::tuple<bool, int, int, int>> keyed;
    for (int party = 0; party < parties_.count(); ++party) {
      const int first = parties_.MembersOf(party)[0];
      const bool fixed = rules_.SlotOf(first) != GroupRules::kAnySlot;
      const std::vector<int>& lists = rules_.ListsOf(first);
      if (free_members == FreeMembers::kFillUp && parties_.IsFree(party) && !fixed &&
          lists.empty()) {
        free_.push_back(first);
      } else {
        keyed.emplace_back(!fixed, in_order ? 0 : -parties_.SizeOf(party),
                           in_order || lists.empty() ? 0 : -1 - lists.back(), party);
      }
    }
    std::sort(keyed.begin(), keyed.end());
    for (const auto& key : keyed) named_.push_back(std::get<3>(key));
  }

  int SlotAt(int position) const {
    return position < rules_.slots() ? by_size_[position] : kWaiting;
  }
  int& Count(int list, int g) { return counts_[static_cast<size_t>(list) * rules_.slots() + g]; }
  int SeatsLacking(int g) const { return std::max(0, -rules_.Excess(g, groups_[g].size())); }

  int Lacking(int list, int g) {
    if (!rules_.IsSpread(list)) return Count(list, g) == 1 ? 1 : 0;
    return rules_.MayBeEmpty(g) ? 0 : std::max(0, lists_[list].least - Count(list, g));
  }

  bool TryToPlace(int party, int position) {
    const Members members = parties_.MembersOf(party);
    const int g = SlotAt(position);
    const int fixed = rules_.SlotOf(members[0]);
    if (fixed != GroupRules::kAnySlot && fixed != g) return false;
    if (g == kWaiting) {
      if (std::ssize(members) > may_still_wait_) return false;
    } else {
      const int before = position > 0 ? by_size_[position - 1] : g;
      const bool tried_its_like =
          before != g && groups_[g].empty() && groups_[before].empty() && rules_.Alike(g, before);
      if (tried_its_like || std::ssize(groups_[g]) + std::ssize(members) > rules_.MaxSize(g) ||
          parties_.Clashes(members, groups_[g]) > 0)
        return false;
    }
    Change(party, g, 1);
    bool hopeful = seats_lacking_ <= unplaced_;
    for (const int member : members) {
      for (const int list : rules_.ListsOf(member)) {
        hopeful = hopeful && lists_[list].lacking <= lists_[list].unplaced &&
                  (g == kWaiting || Count(list, g) <= lists_[list].most);
      }
    }
    if (!hopeful) Change(party, g, -1);
    return hopeful;
  }

  // Puts the party in slot `g` if `sign` is 1, and takes it out again if it is -1.
  void Change(int party, int g, int sign) {
    for (const int member : parties_.MembersOf(party)) {
      unplaced_ -= sign;
      for (const int list : rules_.ListsOf(member)) lists_[list].unplaced -= sign;
      if (g == kWaiting) {
        may_still_wait_ -= sign;
        continue;
      }
      seats_lacking_ -= SeatsLacking(g);
      sign > 0 ? groups_[g].push_back(member) : groups_[g].pop_back();
      seats_lacking_ += SeatsLacking(g);
      for (const int list : rules_.ListsOf(member)) {
        lists_[list].lacking -= Lacking(list, g);
        Count(list, g) += sign;
        lists_[list].lacking += Lacking(list, g);
      }
    }
  }

  // The slots for the free members to go to: those in use, and the empty ones that should open.
  std::vector<int> SlotsToFill(int& room) {
    bool may_open = true;
    for (int list = 0; list < rules_.lists() && rules_.IsSpread(list); ++list) {
      for (int g = 0; g < rules_.slots(); ++g) may_open = may_open && Count(list, g) <= 1;
    }
    std::vector<int> open;
    const auto use = [&](int g) {
      open.push_back(g);
      room += rules_.MaxSize(g) - static_cast<int>(groups_[g].size());
    };
    const auto unused = [&](int g) { return groups_[g].empty() && rules_.MayBeEmpty(g); };
    for (const int g : by_size_) {
      if (!unused(g)) use(g);
    }
    int spare = static_cast<int>(free_.size()) - seats_lacking_;
    for (const int g : by_size_) {
      const bool wanted = room < std::ssize(free_) || optional_slots_ == OptionalSlots::kMost;
      if (!unused(g) || !may_open || !wanted || spare < rules_.MinSize(g)) continue;
      spare -= rules_.MinSize(g);
      use(g);
    }
    return open;
  }

  // Each free member goes to a slot that is below its minimum, or else to the emptiest for its
  // size.
  std::optional<Partition> FillUp() {
    budget_.Spend(kWorkOfATry *
                  static_cast<double>(rules_.slots() + counts_.size() + free_.size()));
    int room = 0;
    const std::vector<int> open = SlotsToFill(room);
    std::vector<int> placed(free_.begin(), free_.begin() + std::min<int>(room, free_.size()));
    if (std::ssize(free_) - std::ssize(placed) > may_still_wait_) return std::nullopt;
    random_.Shuffle(placed);
    Partition partition = groups_;
    const auto load = [&](int g) {
      const auto size = static_cast<double>(partition[g].size());
      return std::pair(size < rules_.MinSize(g) ? 1 : -size / rules_.MaxSize(g), g);
    };
    std::priority_queue<std::pair<double, int>> queue;
    for (const int g : open) queue.push(load(g));
    for (const int member : placed) {
      const int g = queue.top().second;
      queue.pop();
      partition[g].push_back(member);
      queue.push(load(g));
    }
    return rules_.Allows(partition) ? std::optional(std::move(partition)) : std::nullopt;
  }

  const Parties& parties_;
  const GroupRules& rules_;
  OptionalSlots optional_slots_;
  WorkBudget& budget_;
  Random& random_;
  int may_still_wait_;
  int unplaced_;
  int seats_lacking_ = 0;  // How many more members the slots need to reach their minimum sizes.
  bool hopeless_ = false;  // Whether the slots are too small for a spread list.
  Partition groups_;
  std::vector<int> counts_;  // By list and slot.
  std::vector<List> lists_;
  std::vector<int> by_size_;  // The slots that must be used, and then the others, largest first.
  std::vector<int> named_;    // Parties, in the order in which they are placed.
  std::vector<int> free_;     // The members whom no rule names, ascending.
};

}  // namespace

SearchResult BacktrackInSlots(const Parties& parties, const GroupRules& rules, int most_waiting,
                              OptionalSlots optional_slots, FreeMembers free_members,
                              WorkBudget budget, Random& random) {
  if (int64_t{rules.lists()} * rules.slots() > kMostCounts) return {};
  for (const Group& list : parties.apart()) {
    if (std::ssize(list) > rules.slots() + most_waiting) return {Verdict::kImpossible};
  }
  return Backtracker(parties, rules, most_waiting, optional_slots, free_members, budget, random)
      .Run();
}

}  // namespace partita::solve
