#include "core/solve/feasibility/slot_start.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "core/problem/bin_packing.h"
#include "core/solve/feasibility/slot_backtracking.h"
#include "core/solve/feasibility/slot_repair.h"

namespace partita::solve {
namespace {

// The work of a first try, and of each side question such as which rule is to blame: about 2 ms.
constexpr double kShortWork = 2e6;

// Where there is the way out of letting someone wait, a search gives up after this much.
constexpr double kWorkBeforeMakingRoom = 2e7;

// At most this many lists are tried alone, in the hope of naming one as impossible.
constexpr size_t kMostListsToBlame = 16;

constexpr std::pair<const char*, std::vector<Group> Constraints::*> kCountRules[] = {
    {"never_alone", &Constraints::never_alone}, {"spread", &Constraints::spread}};

// The slots and rules among some of the members, who are numbered by their position in `placed`.
struct SlotProblem {
  std::vector<int> placed;
  Parties parties;
  GroupRules rules;
  Shape shape;
};

// `slots` must hold whole parties, and `placed` all their members.
absl::StatusOr<SlotProblem> Among(std::vector<int> placed, std::vector<Slot> slots,
                                  const Constraints& constraints, const Namer& name) {
  const auto members = static_cast<int>(placed.size());
  for (Slot& slot : slots) {
    for (int& member : slot.members)
      member =
          static_cast<int>(std::lower_bound(placed.begin(), placed.end(), member) - placed.begin());
  }
  const Constraints narrowed = constraints.Among(placed);
  GroupRules rules(members, slots, narrowed);
  Shape shape{members, rules.slots(), kLargestGroupSize, 0};
  for (int g = 0; g < rules.slots(); ++g) {
    shape.smallest = std::min(shape.smallest, rules.MinSize(g));
    shape.largest = std::max(shape.largest, rules.MaxSize(g));
  }
  ASSIGN_OR_RETURN(Parties parties,
                   Parties::Create(members, {.group_size = shape.largest,
                                             .constraints = narrowed,
                                             .name = [&](int i) { return name(placed[i]); }}));
  return SlotProblem{std::move(placed), std::move(parties), std::move(rules), shape};
}

int GroupsInUse(const Partition& partition) {
  return static_cast<int>(std::count_if(partition.begin(), partition.end(),
                                        [](const Group& group) { return !group.empty(); }));
}

bool SeatsMoreOrEarlier(const Partition& one, const Partition& other) {
  const auto key = [](const Partition& partition) {
    Group seated;
    for (const Group& group : partition) seated.insert(seated.end(), group.begin(), group.end());
    std::sort(seated.begin(), seated.end());
    return std::pair(-std::ssize(seated), seated);
  };
  return key(one) < key(other);
}

class SlotStarter {
 public:
  SlotStarter(int members, const Rules& rules, const StopSignal& stop, Random& random)
      : members_(members),
        rules_(rules),
        stop_(stop),
        random_(random),
        only_parties_{.keep_together = rules.constraints.keep_together},
        reasons_(members, WaitReason::kNoSeat) {}

  absl::StatusOr<FeasibleStart> Run() {
    RETURN_IF_ERROR(rules_.slots.empty() ? UseUsualSizes() : AdmitToSlots());
    if (slots_.empty()) return Finish({});
    while (true) {
      ASSIGN_OR_RETURN(SearchResult result, Search(rules_.constraints));
      if (result.verdict == Verdict::kFound) return Finish(std::move(result.partition));
      if (!rules_.make_room || stop_.Stopped() || !DropMostKeptApart())
        return result.verdict == Verdict::kUnknown ? NoneFound() : Blame();
    }
  }

 private:
  absl::Status UseUsualSizes() {
    Rules pair_rules = rules_;
    pair_rules.constraints.spread.clear();
    pair_rules.constraints.never_alone.clear();
    ASSIGN_OR_RETURN(FeasibleStart usual,
                     ChooseFeasibleStart(members_, pair_rules, stop_, random_));
    slots_.assign(usual.shape.groups, {usual.shape.smallest, usual.shape.largest});
    placed_ = std::move(usual.placed);
    for (const Unplaced& waiting : usual.unplaced) reasons_[waiting.member] = waiting.reason;
    return absl::OkStatus();
  }

  // Whoever must be with a member of a slot is a member of it too.
  absl::Status FixWholeParties(const Parties& parties, std::vector<int>& slot_of_party) {
    slots_ = rules_.slots;
    for (int g = 0; g < std::ssize(slots_); ++g) {
      Group& fixed = slots_[g].members;
      for (const int member : std::exchange(fixed, {})) {
        const int party = parties.PartyOf(member);
        const int before = std::exchange(slot_of_party[party], g);
        if (before == g) continue;
        if (before != GroupRules::kAnySlot) {
          return Invalid(Item("slots", before), " and ", Item("slots", g), " both claim ",
                         rules_.name(member), ", or someone whom keep_together joins to them");
        }
        for (const int mate : parties.MembersOf(party)) fixed.push_back(mate);
      }
      if (std::ssize(fixed) > slots_[g].max_size) {
        return Invalid(Item("slots", g), " holds ", slots_[g].max_size, ", but already has ",
                       fixed.size(), " members (", NameSome(fixed, rules_.name), ")");
      }
      if (parties.ClashesWithin(fixed) > 0) {
        return Invalid(Item("slots", g), " has members who must be kept apart (",
                       NameSome(fixed, rules_.name), ")");
      }
    }
    return absl::OkStatus();
  }

  absl::Status AdmitToSlots() {
    Rules widest = rules_;

    for (const Slot& slot : rules_.slots)
      widest.group_size = std::max(widest.group_size, slot.max_size);
    ASSIGN_OR_RETURN(const Parties parties, Parties::Create(members_, widest));
    std::vector<int> slot_of_party(parties.count(), GroupRules::kAnySlot);
    RETURN_IF_ERROR(WithReason(FixWholeParties(parties, slot_of_party), "CONSTRAINTS_CONTRADICT"));

    RETURN_IF_ERROR(AdmitInOrder(parties, slot_of_party));
    if (std::count(reasons_.begin(), reasons_.end(), WaitReason::kAlone) == 0)
      return absl::OkStatus();

    // Those who would be alone may have kept a party from its seats.
    std::vector<int> first_placed = std::exchange(placed_, {});
    std::vector<WaitReason> first_reasons = reasons_;
    RETURN_IF_ERROR(AdmitInOrder(parties, slot_of_party));
    if (placed_.size() <= first_placed.size()) {
      placed_ = std::move(first_placed);
      reasons_ = std::move(first_reasons);
    }
    return absl::OkStatus();
  }

  // Single members fit anywhere, so only parties need packing.
  absl::Status AdmitInOrder(const Parties& parties, const std::vector<int>& slot_of_party) {
    std::vector<int> room;
    for (const Slot& slot : slots_) {
      room.push_back(slot.max_size - static_cast<int>(slot.members.size()));
      placed_.insert(placed_.end(), slot.members.begin(), slot.members.end());
    }
    int64_t seats = std::accumulate(room.begin(), room.end(), int64_t{0});
    PartyPacker packer(std::move(room));
    std::vector<int> admitted;
    for (int party = 0; party < parties.count(); ++party) {
      const int size = parties.SizeOf(party);
      if (slot_of_party[party] != GroupRules::kAnySlot || size > seats ||
          reasons_[parties.MembersOf(party)[0]] == WaitReason::kAlone)
        continue;
      if (size > 1 && !packer.Add(size)) continue;
      seats -= size;
      admitted.push_back(party);
      for (const int member : parties.MembersOf(party)) placed_.push_back(member);
    }
    std::sort(placed_.begin(), placed_.end());
    return DropThoseLeftAlone(parties, admitted);
  }

  // There may be a seat for the last members only in a slot where they would be alone.
  absl::Status DropThoseLeftAlone(const Parties& parties, std::vector<int> admitted) {
    int64_t needed = 0;
    for (const Slot& slot : slots_)
      needed += std::max<int64_t>(slot.min_size, std::ssize(slot.members));
    for (; !admitted.empty(); admitted.pop_back()) {
      const Members last = parties.MembersOf(admitted.back());
      if (std::ssize(placed_) - std::ssize(last) < needed) continue;
      ASSIGN_OR_RETURN(const SlotProblem sizes, Among(placed_, slots_, only_parties_, rules_.name));
      if (Backtrack(sizes, 0, kShortWork).verdict != Verdict::kImpossible) break;
      Drop(last, WaitReason::kAlone);
    }
    return absl::OkStatus();
  }

  void Drop(Members members, WaitReason reason) {
    for (const int member : members) {
      std::erase(placed_, member);
      reasons_[member] = reason;
    }
  }

  // Makes the last of the parties with the most keep_apart lists wait, if any can.
  bool DropMostKeptApart() {
    const absl::StatusOr<SlotProblem> problem =
        Among(placed_, slots_, rules_.constraints, rules_.name);
    std::pair<size_t, int> most = {0, -1};
    for (int i = 0; problem.ok() && i < std::ssize(placed_); ++i) {
      if (problem->parties.HasConflicts(i) && problem->rules.SlotOf(i) == GroupRules::kAnySlot)
        most = std::max(most, {problem->parties.ListsOf(i).size(), i});
    }
    if (most.second < 0) return false;
    Group party;
    for (const int i : problem->parties.MembersOf(problem->parties.PartyOf(most.second)))
      party.push_back(placed_[i]);
    Drop(party, WaitReason::kKeptApart);
    if (!rules_.slots.empty()) return true;
    // The usual sizes are only a preference once someone has had to wait.
    for (Slot& slot : slots_) slot.min_size = 0;
    if (slots_[0].max_size == 2 && placed_.size() % 2 == 1) EvenOutPairs();
    return true;
  }

  // The odd one out is paired with someone who was waiting for a partner. If there is none, the
  // last single member waits too.
  void EvenOutPairs() {
    const Parties parties =
        Parties::Create(members_, {.group_size = kLargestGroupSize, .constraints = only_parties_})
            .value();
    int last = -1;
    for (int member = 0; member < members_; ++member) {
      if (parties.SizeOf(parties.PartyOf(member)) > 1) continue;
      const auto place = std::lower_bound(placed_.begin(), placed_.end(), member);
      if (place != placed_.end() && *place == member) {
        last = member;
      } else if (reasons_[member] != WaitReason::kKeptApart) {
        placed_.insert(place, member);
        return;
      }
    }
    if (last >= 0) Drop({&last, 1}, ReasonToWait(rules_.remainder));
  }

  SearchResult Backtrack(const SlotProblem& problem, int most_waiting, double work,
                         OptionalSlots optional = OptionalSlots::kFewest,
                         FreeMembers free_members = FreeMembers::kFillUp) {
    // The shortest searches are allowed even to a caller who has no time left.
    return BacktrackInSlots(
        problem.parties, problem.rules, most_waiting, optional, free_members,
        WorkBudget::ForWork(work + 200.0 * members_, work > kShortWork ? stop_ : StopSignal()),
        random_);
  }

  // Takes turns, with growing budgets, between repairing (quick to find) and backtracking (able to
  // prove). The partition is in the problem's own numbers.
  absl::StatusOr<SearchResult> PlaceAll(SlotProblem& problem, double most_work) {
    ASSIGN_OR_RETURN(const SlotProblem sizes, Among(placed_, slots_, only_parties_, rules_.name));
    bool first = true;
    for (double work = kShortWork; work <= most_work && (first || !stop_.Stopped()); work *= 2) {
      const bool few = std::exchange(first, false) || random_.Chance(0.5);
      SearchResult start =
          Backtrack(sizes, 0, work, few ? OptionalSlots::kFewest : OptionalSlots::kMost);
      if (start.verdict == Verdict::kImpossible) return start;
      if (start.verdict == Verdict::kFound) {
        problem.rules.SetGroupsInUse(GroupsInUse(start.partition));
        SearchState state(problem.parties, problem.shape, std::move(start.partition),
                          &problem.rules);
        const WorkBudget budget =
            WorkBudget::ForWork(work + 5000.0 * members_, work > kShortWork ? stop_ : StopSignal());
        if (RepairSlots(problem.parties, problem.rules, state, budget, random_))
          return SearchResult{Verdict::kFound, state.partition()};
      }
      SearchResult complete = Backtrack(problem, 0, work);
      if (complete.verdict != Verdict::kUnknown) return complete;
    }
    return SearchResult();
  }

  // The partition is in the caller's numbers, and may hold others than `placed_`.
  absl::StatusOr<SearchResult> Search(const Constraints& constraints,
                                      double most_work = kInfinity) {
    if (rules_.make_room) most_work = std::min(most_work, kWorkBeforeMakingRoom);
    ASSIGN_OR_RETURN(SlotProblem problem, Among(placed_, slots_, constraints, rules_.name));
    ASSIGN_OR_RETURN(SearchResult result, PlaceAll(problem, most_work));
    const int waiting = members_ - static_cast<int>(placed_.size());
    if (result.verdict == Verdict::kImpossible && waiting > 0) {
      ASSIGN_OR_RETURN(const SlotProblem all,
                       Among(Range(members_), slots_, constraints, rules_.name));
      result = Backtrack(all, waiting, std::min(most_work, 1e9 * stop_.SecondsLeft() + kShortWork));
      if (result.verdict != Verdict::kFound) return result;
      const SearchResult in_order =
          Backtrack(all, waiting, kShortWork, OptionalSlots::kFewest, FreeMembers::kSearch);
      return SeatsMoreOrEarlier(in_order.partition, result.partition) ? in_order : result;
    }
    for (Group& group : result.partition) {
      for (int& member : group) member = placed_[member];
    }
    return result;
  }

  absl::Status Blame() {
    const auto impossible = [&](const Constraints& some) {
      return Search(some, kShortWork).value_or(SearchResult()).verdict == Verdict::kImpossible;
    };
    const auto refuse = [&](const auto&... pieces) {
      return WithReason(absl::FailedPreconditionError(absl::StrCat(pieces...)),
                        "CONSTRAINTS_IMPOSSIBLE");
    };
    const std::string proved =
        absl::StrCat(" is proved impossible in ", Counted(slots_.size(), "group"),
                     rules_.slots.empty() ? " of nearly equal size" : " of these sizes");
    const char* apart = rules_.make_room ? "keep_apart and the standing constraints" : "keep_apart";
    if (impossible(only_parties_)) {
      return refuse("filling every slot to its min_size",
                    only_parties_.empty() ? "" : " with whole parties", proved);
    }
    for (const auto& [name, kind] : kCountRules) {
      const std::vector<Group>& lists = rules_.constraints.*kind;
      for (size_t i = 0; i < std::min(lists.size(), kMostListsToBlame); ++i) {
        Constraints one = only_parties_;
        one.*kind = {lists[i]};
        if (impossible(one))
          return refuse("constraints.", name, " for ", NameSome(lists[i], rules_.name), proved);
      }
    }
    if (impossible({rules_.constraints.keep_apart, only_parties_.keep_together}))
      return refuse("constraints.", apart, proved);
    return refuse("keeping ", Conflict(impossible, apart), proved);
  }

  // Names the rules that are left once each has been dropped without which the rest are still
  // impossible.
  std::string Conflict(absl::FunctionRef<bool(const Constraints&)> impossible, const char* apart) {
    Constraints rest = rules_.constraints;
    std::vector<std::string> names;
    size_t tried = 0;
    for (const auto& [name, kind] : kCountRules) {
      for (size_t i = (rest.*kind).size(); i-- > 0;) {
        Constraints fewer = rest;
        (fewer.*kind).erase((fewer.*kind).begin() + static_cast<int>(i));
        if (++tried > kMostListsToBlame) {
          names.push_back(absl::StrCat(Counted(i + 1, "further list"), " of constraints.", name));
          break;
        }
        if (impossible(fewer)) {
          rest = std::move(fewer);
        } else {
          names.push_back(
              absl::StrCat("constraints.", name, " for ", NameSome((rest.*kind)[i], rules_.name)));
        }
      }
    }
    if (!std::exchange(rest.keep_apart, {}).empty() && !impossible(rest))
      names.push_back(absl::StrCat("constraints.", apart));
    if (!only_parties_.empty()) names.emplace_back("constraints.keep_together");
    return absl::StrJoin(names, " and ");
  }

  absl::StatusOr<FeasibleStart> Finish(Partition partition) {
    std::vector<int> position(members_, -1);
    for (const Group& group : partition) {
      for (const int member : group) position[member] = 0;
    }
    FeasibleStart start;
    const WaitReason usual =
        rules_.slots.empty() ? ReasonToWait(rules_.remainder) : WaitReason::kNoSeat;
    for (const int member : placed_) reasons_[member] = usual;
    for (int member = 0; member < members_; ++member) {
      if (position[member] < 0) {
        start.unplaced.push_back({member, reasons_[member]});
      } else {
        position[member] = static_cast<int>(start.placed.size());
        start.placed.push_back(member);
      }
    }
    if (start.placed.empty()) return start;
    for (Group& group : partition) {
      for (int& member : group) member = position[member];
    }
    ASSIGN_OR_RETURN(SlotProblem problem,
                     Among(start.placed, slots_, rules_.constraints, rules_.name));
    problem.rules.SetGroupsInUse(GroupsInUse(partition));
    start.shape = problem.shape;
    start.parties = std::move(problem.parties);
    start.group_rules = std::move(problem.rules);
    start.feasible = std::move(partition);
    return start;
  }

  const int members_;
  const Rules& rules_;
  const StopSignal& stop_;
  Random& random_;
  const Constraints only_parties_;
  std::vector<Slot> slots_;
  std::vector<int> placed_;          // Those who have a seat, ascending.
  std::vector<WaitReason> reasons_;  // By member: why they wait, if they do.
};

}  // namespace

absl::StatusOr<FeasibleStart> ChooseSlotStart(int members, const Rules& rules,
                                              const StopSignal& stop, Random& random) {
  return SlotStarter(members, rules, stop, random).Run();
}

}  // namespace partita::solve
