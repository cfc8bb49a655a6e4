#include "core/solve/feasibility/feasible_start.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "core/problem/bin_packing.h"
#include "core/solve/feasibility/feasible_partition.h"
#include "core/solve/feasibility/slot_start.h"

namespace partita::solve {
namespace {

// What one shape may cost when there is the way out of making room.
constexpr double kWorkBeforeMakingRoom = 2e6;
// What may then be spent on seating those who were sent to wait after all.
constexpr double kWorkToSeatMore = 1e7;

struct Plan {
  Packing packing;  // Of the earliest parties of each size; the others wait.
  Shape shape;
};

int Total(const std::vector<int>& sizes) { return std::accumulate(sizes.begin(), sizes.end(), 0); }

Plan PlanFullGroups(const std::vector<int>& sizes, int capacity) {
  const Shape usual = Shape::Usual(Total(sizes), capacity, Remainder::kFullGroups);
  std::vector<int> earliest;
  int seats = usual.members;
  for (const int size : sizes) {
    if (size > seats) continue;
    earliest.push_back(size);
    seats -= size;
  }
  std::optional<Packing> packing = seats == 0 ? Pack(earliest, usual) : std::nullopt;
  if (!packing) packing = PackFullGroups(sizes, capacity);
  const auto groups = static_cast<int>(packing->size());
  return {*std::move(packing), {groups * capacity, groups, capacity, capacity}};
}

Plan PlanSizes(std::vector<int> sizes, const Rules& rules) {
  const int capacity = rules.group_size;
  const auto count = [&](int size) { return std::count(sizes.begin(), sizes.end(), size); };
  const bool only_full_is_possible =
      count(1) <= 1 && count(1) + count(capacity) == std::ssize(sizes);
  if (rules.remainder == Remainder::kFullGroups || capacity == 2 || only_full_is_possible) {
    return PlanFullGroups(sizes, capacity);
  }
  const Shape usual = Shape::Usual(Total(sizes), capacity, rules.remainder);
  if (std::optional<Packing> packing = Pack(sizes, usual)) return {*std::move(packing), usual};
  Packing packing = PackFewest(sizes, capacity);
  const auto groups = static_cast<int>(packing.size());
  return {std::move(packing), {usual.members, groups, 2, capacity}};
}

std::vector<int> PartySizes(const Parties& parties) {
  std::vector<int> sizes(parties.count());
  for (int party = 0; party < parties.count(); ++party) sizes[party] = parties.SizeOf(party);
  return sizes;
}

// The parties that the constraints form among `present` alone.
absl::StatusOr<Parties> PartiesAmong(const std::vector<int>& present, const Rules& rules) {
  return Parties::Create(static_cast<int>(present.size()),
                         {.group_size = rules.group_size,
                          .constraints = rules.constraints.Among(present),
                          .name = [&](int i) { return rules.name(present[i]); }});
}

// Sorts `present` into those whom `packing` has a place for and those who wait.
FeasibleStart Admit(const std::vector<int>& present, const Parties& parties, const Packing& packing,
                    WaitReason reason) {
  std::map<int, int> places;
  for (const std::vector<int>& group : packing) {
    for (const int size : group) ++places[size];
  }
  std::vector<bool> admitted(parties.count());
  for (int party = 0; party < parties.count(); ++party) {
    admitted[party] = places[parties.SizeOf(party)]-- > 0;
  }
  FeasibleStart start;
  for (int i = 0; i < parties.members(); ++i) {
    if (admitted[parties.PartyOf(i)]) {
      start.placed.push_back(present[i]);
    } else {
      start.unplaced.push_back({present[i], reason});
    }
  }
  return start;
}

// Looks for a feasible partition, in more and more groups if the rules allow.
Verdict Arrange(Plan plan, const Rules& rules, const StopSignal& stop, Random& random,
                FeasibleStart& start) {
  const bool may_loosen = rules.make_room && rules.remainder == Remainder::kUneven;
  const double work = rules.make_room ? kWorkBeforeMakingRoom : kInfinity;
  for (const int fewest = plan.shape.groups;;) {
    start.shape = plan.shape;
    SearchResult result = FindFeasible(start.parties, plan.shape, plan.packing, work, stop, random);
    start.feasible = std::move(result.partition);
    if (result.verdict == Verdict::kFound || !may_loosen || stop.Stopped()) return result.verdict;
    if (plan.shape.smallest == 2 && plan.shape.largest == rules.group_size)
      plan.shape.groups += 1 + (plan.shape.groups - fewest) / 8;
    plan.shape.smallest = 2;
    plan.shape.largest = rules.group_size;
    std::optional<Packing> packing = Pack(PartySizes(start.parties), plan.shape);
    if (!packing) return result.verdict;
    plan.packing = *std::move(packing);
  }
}

// The members of the party with the most keep_apart lists against it; the last, of equals.
std::vector<int> MostConstrained(const FeasibleStart& start) {
  const Parties& parties = start.parties;
  std::vector<size_t> conflicts(parties.count());
  for (const Group& list : parties.apart()) {
    for (const int member : list) conflicts[parties.PartyOf(member)] += list.size() - 1;
  }
  const auto party =
      static_cast<int>(conflicts.rend() - std::max_element(conflicts.rbegin(), conflicts.rend())) -
      1;
  std::vector<int> members;
  for (const int i : parties.MembersOf(party)) members.push_back(start.placed[i]);
  return members;
}

absl::Status Impossible(const FeasibleStart& start, const Rules& rules) {
  const Shape& shape = start.shape;
  return WithReason(
      absl::FailedPreconditionError(absl::StrCat(
          "constraints.keep_apart is proved impossible: no way to form ",
          Counted(shape.groups, "group"), " of ", shape.smallest,
          shape.even() ? "" : absl::StrCat(" to ", shape.largest),
          " keeps them all (the most constrained is ", NameSome(MostConstrained(start), rules.name),
          "); ask for smaller groups or drop a constraint")),
      "CONSTRAINTS_IMPOSSIBLE");
}

// The seating in which `groups` are formed, and everyone else waits.
absl::StatusOr<FeasibleStart> StartFrom(Partition groups, const Parties& everyone,
                                        const Rules& rules) {
  std::vector<int> position(everyone.members(), -1);
  FeasibleStart start;
  for (const Group& group : groups) {
    for (const int member : group) position[member] = 0;
  }
  for (int member = 0; member < everyone.members(); ++member) {
    if (position[member] < 0) {
      start.unplaced.push_back({member, everyone.HasConflicts(member)
                                            ? WaitReason::kKeptApart
                                            : ReasonToWait(rules.remainder)});
    } else {
      position[member] = static_cast<int>(start.placed.size());
      start.placed.push_back(member);
    }
  }
  start.shape = {static_cast<int>(start.placed.size()), static_cast<int>(groups.size()),
                 rules.group_size, rules.group_size};
  for (Group& group : groups) {
    if (std::ssize(group) < rules.group_size) start.shape.smallest = 2;
    for (int& member : group) member = position[member];
  }
  start.feasible = std::move(groups);
  ASSIGN_OR_RETURN(start.parties, PartiesAmong(start.placed, rules));
  return start;
}

// What is left to try when the usual way has failed, having set out from `first`.
absl::StatusOr<FeasibleStart> StartByFallback(int members, const FeasibleStart& first,
                                              Verdict verdict, const Rules& rules,
                                              const StopSignal& stop) {
  ASSIGN_OR_RETURN(const Parties everyone, Parties::Create(members, rules));
  if (rules.make_room) {
    Partition groups = FirstFit(everyone, rules.group_size);
    const int smallest = rules.remainder == Remainder::kFullGroups ? rules.group_size : 2;
    std::erase_if(groups, [&](const Group& group) { return std::ssize(group) < smallest; });
    return StartFrom(std::move(groups), everyone, rules);
  }
  SearchResult result{verdict};
  if (!first.unplaced.empty())
    result = FindFullGroups(everyone, first.shape.groups, rules.group_size,
                            WorkBudget::ForTimeLeft(stop));
  if (result.verdict == Verdict::kFound)
    return StartFrom(std::move(result.partition), everyone, rules);
  return result.verdict == Verdict::kUnknown ? NoneFound() : Impossible(first, rules);
}

// Making room sends members to wait one at a time, and can pick the wrong ones. So this looks among
// everyone for full groups that seat more than `start` does, up to `most_seated`.
absl::StatusOr<FeasibleStart> SeatMore(FeasibleStart start, int members, int most_seated,
                                       const Rules& rules, const StopSignal& stop) {
  const int size = rules.group_size;
  int groups = static_cast<int>(start.placed.size()) / size + 1;
  if (groups * size > most_seated) return start;
  ASSIGN_OR_RETURN(const Parties everyone, Parties::Create(members, rules));
  for (WorkBudget budget = WorkBudget::ForWork(kWorkToSeatMore, stop); groups * size <= most_seated;
       ++groups) {
    SearchResult result = FindFullGroups(everyone, groups, size, budget.Split(0.5));
    if (result.verdict != Verdict::kFound) break;
    ASSIGN_OR_RETURN(start, StartFrom(std::move(result.partition), everyone, rules));
  }
  return start;
}

FeasibleStart StartWithoutConstraints(int members, const Rules& rules) {
  const Shape shape = rules.ShapeFor(members);
  FeasibleStart start{
      .placed = Range(shape.members), .shape = shape, .parties = Parties(shape.members)};
  for (int member = shape.members; member < members; ++member) {
    start.unplaced.push_back({member, ReasonToWait(rules.remainder)});
  }
  return start;
}

// Everyone is placed. If the parties do not pack into equal groups, the sizes drift apart by as
// little as will do.
absl::StatusOr<FeasibleStart> StartInCountedGroups(int members, const Rules& rules,
                                                   const StopSignal& stop, Random& random) {
  FeasibleStart start{.placed = Range(members), .shape = rules.ShapeFor(members)};
  ASSIGN_OR_RETURN(start.parties, Parties::Create(members, {.group_size = kLargestGroupSize,
                                                            .constraints = rules.constraints,
                                                            .name = rules.name}));
  const std::vector<int> sizes = PartySizes(start.parties);
  const int largest_party = *std::max_element(sizes.begin(), sizes.end());
  const Shape equal = start.shape;
  std::optional<Packing> packing;
  for (int spread = 0; !packing && spread <= 2 * largest_party; ++spread) {
    for (int below = 0; !packing && below <= std::min(spread, equal.smallest - 2); ++below) {
      start.shape = {members, equal.groups, equal.smallest - below,
                     std::min(equal.largest + spread - below, kLargestGroupSize)};
      if (start.shape.largest >= largest_party) packing = Pack(sizes, start.shape);
      if (!packing && spread > 0 && stop.Stopped()) return NoneFound();
    }
  }
  if (!packing) {
    return WithReason(
        absl::FailedPreconditionError(
            absl::StrCat("constraints.keep_together is proved impossible: its parties cannot fill ",
                         Counted(equal.groups, "group"), " without leaving someone alone")),
        "CONSTRAINTS_IMPOSSIBLE");
  }
  SearchResult result =
      FindFeasible(start.parties, start.shape, *packing,
                   rules.make_room ? kWorkBeforeMakingRoom : kInfinity, stop, random);
  start.feasible = std::move(result.partition);
  if (result.verdict == Verdict::kFound) return start;
  if (!rules.make_room)
    return result.verdict == Verdict::kUnknown ? NoneFound() : Impossible(start, rules);
  return ChooseFeasibleStart(members,
                             {.group_size = start.shape.largest,
                              .constraints = rules.constraints,
                              .make_room = true,
                              .name = rules.name},
                             stop, random);
}

}  // namespace

Grouping FeasibleStart::Complete(Grouping grouping, const Rules& rules) const {
  Renumber(placed, grouping);
  grouping.unplaced = unplaced;
  for (int g = 0; !rules.slots.empty() && g < std::ssize(grouping.groups); ++g) {
    if (!grouping.groups[g].empty()) grouping.sources.push_back(g);
  }
  std::erase_if(grouping.groups, [](const Group& group) { return group.empty(); });
  return grouping;
}

absl::Status NoneFound() {
  return WithReason(absl::DeadlineExceededError(
                        "no grouping that keeps the constraints was found in time, though one "
                        "may exist: raise time_limit or drop some of the constraints"),
                    "NONE_FOUND_IN_TIME");
}

absl::StatusOr<FeasibleStart> ChooseFeasibleStart(int members, const Rules& rules,
                                                  const StopSignal& stop, Random& random) {
  if (!rules.slots.empty() || rules.constraints.has_counts())
    return ChooseSlotStart(members, rules, stop, random);
  if (const int largest = rules.ShapeFor(members).largest; largest > kLargestGroupSize)
    return Invalid("a group would have ", largest, " members; the limit is ", kLargestGroupSize);
  if (rules.constraints.empty() || (rules.counts_groups() && members < 2))
    return StartWithoutConstraints(members, rules);
  if (rules.counts_groups()) return StartInCountedGroups(members, rules, stop, random);
  std::vector<int> present = Range(members);
  std::vector<Unplaced> kept_apart;
  std::optional<FeasibleStart> first;
  while (true) {
    ASSIGN_OR_RETURN(Parties parties, PartiesAmong(present, rules));
    Plan plan = PlanSizes(PartySizes(parties), rules);
    if (first && !rules.make_room && plan.shape.groups < first->shape.groups)
      return StartByFallback(members, *first, Verdict::kUnknown, rules, stop);
    FeasibleStart start = Admit(present, parties, plan.packing, ReasonToWait(rules.remainder));
    if (start.unplaced.empty()) {
      start.parties = std::move(parties);
    } else {
      ASSIGN_OR_RETURN(start.parties, PartiesAmong(start.placed, rules));
    }
    const Verdict verdict = Arrange(std::move(plan), rules, stop, random, start);
    if (verdict == Verdict::kFound) {
      start.unplaced.insert(start.unplaced.end(), kept_apart.begin(), kept_apart.end());
      if (!first) return start;
      return SeatMore(std::move(start), members, first->shape.members, rules, stop);
    }
    if (!first) first = start;
    // Someone who was only waiting for their turn may be able to take the seat instead.
    const bool has_stand_in = !start.unplaced.empty() && verdict == Verdict::kImpossible;
    if ((!rules.make_room && !has_stand_in) || stop.Stopped()) {
      return StartByFallback(members, *first, verdict, rules, stop);
    }
    for (const int member : MostConstrained(start)) {
      kept_apart.push_back({member, WaitReason::kKeptApart});
      std::erase(present, member);
    }
  }
}

}  // namespace partita::solve
