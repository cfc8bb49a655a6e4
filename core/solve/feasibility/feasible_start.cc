#include "core/solve/feasibility/feasible_start.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

#include "base/errors.h"
#include "base/status_macros.h"
#include "core/problem/bin_packing.h"
#include "core/solve/feasibility/feasible_partition.h"

namespace partita {
namespace {

// What one shape may cost when there is the way out of making room.
constexpr double kWorkBeforeMakingRoom = 2e6;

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
Seating Admit(const std::vector<int>& present, const Parties& parties, const Packing& packing,
              WaitReason reason) {
  std::map<int, int> places;
  for (const std::vector<int>& group : packing) {
    for (const int size : group) ++places[size];
  }
  std::vector<bool> admitted(parties.count());
  for (int party = 0; party < parties.count(); ++party) {
    admitted[party] = places[parties.SizeOf(party)]-- > 0;
  }
  Seating seating;
  for (int i = 0; i < parties.members(); ++i) {
    if (admitted[parties.PartyOf(i)]) {
      seating.placed.push_back(present[i]);
    } else {
      seating.unplaced.push_back({present[i], reason});
    }
  }
  return seating;
}

// Looks for a feasible partition, in more and more groups if the rules allow.
Verdict Arrange(Plan plan, const Rules& rules, const StopSignal& stop, Random& random,
                Seating& seating) {
  const bool may_loosen = rules.make_room && rules.remainder == Remainder::kUneven;
  const double work = rules.make_room ? kWorkBeforeMakingRoom : kInfinity;
  for (const int fewest = plan.shape.groups;;) {
    seating.shape = plan.shape;
    Finding finding = FindFeasible(seating.parties, plan.shape, plan.packing, work, stop, random);
    seating.feasible = std::move(finding.partition);
    if (finding.verdict == Verdict::kFound || !may_loosen || stop.Stopped()) return finding.verdict;
    if (plan.shape.smallest == 2 && plan.shape.largest == rules.group_size)
      plan.shape.groups += 1 + (plan.shape.groups - fewest) / 8;
    plan.shape.smallest = 2;
    plan.shape.largest = rules.group_size;
    std::optional<Packing> packing = Pack(PartySizes(seating.parties), plan.shape);
    if (!packing) return finding.verdict;
    plan.packing = *std::move(packing);
  }
}

// The members of the party with the most keep_apart lists against it; the last, of equals.
std::vector<int> HardestToSeat(const Seating& seating) {
  const Parties& parties = seating.parties;
  std::vector<size_t> foes(parties.count());
  for (const Group& list : parties.apart()) {
    for (const int member : list) foes[parties.PartyOf(member)] += list.size() - 1;
  }
  const auto party =
      static_cast<int>(foes.rend() - std::max_element(foes.rbegin(), foes.rend())) - 1;
  std::vector<int> members;
  for (const int i : parties.MembersOf(party)) members.push_back(seating.placed[i]);
  return members;
}

absl::Status NoneFound() {
  return WithReason(absl::DeadlineExceededError(
                        "no grouping that keeps the constraints was found in time, though one "
                        "may exist: raise time_limit or drop some of constraints.keep_apart"),
                    "NONE_FOUND_IN_TIME");
}

absl::Status Impossible(const Seating& seating, const Rules& rules) {
  const Shape& shape = seating.shape;
  return WithReason(
      absl::FailedPreconditionError(absl::StrCat(
          "constraints.keep_apart is proved impossible: no way to form ", shape.groups,
          " group(s) of ", shape.smallest, shape.even() ? "" : absl::StrCat(" to ", shape.largest),
          " keeps them all (the most constrained is ", NameSome(HardestToSeat(seating), rules.name),
          "); lower group_size or drop a constraint")),
      "CONSTRAINTS_IMPOSSIBLE");
}

// The seating in which `groups` are formed, and everyone else waits.
absl::StatusOr<Seating> SeatAs(Partition groups, const Parties& everyone, const Rules& rules) {
  std::vector<int> position(everyone.members(), -1);
  Seating seating;
  for (const Group& group : groups) {
    for (const int member : group) position[member] = 0;
  }
  for (int member = 0; member < everyone.members(); ++member) {
    if (position[member] < 0) {
      seating.unplaced.push_back({member, everyone.HasFoes(member)
                                              ? WaitReason::kKeptApart
                                              : ReasonToWait(rules.remainder)});
    } else {
      position[member] = static_cast<int>(seating.placed.size());
      seating.placed.push_back(member);
    }
  }
  seating.shape = {static_cast<int>(seating.placed.size()), static_cast<int>(groups.size()),
                   rules.group_size, rules.group_size};
  for (Group& group : groups) {
    if (std::ssize(group) < rules.group_size) seating.shape.smallest = 2;
    for (int& member : group) member = position[member];
  }
  seating.feasible = std::move(groups);
  ASSIGN_OR_RETURN(seating.parties, PartiesAmong(seating.placed, rules));
  return seating;
}

// What is left to try when the usual way has failed, having set out from `first`.
absl::StatusOr<Seating> SeatAtLast(int members, const Seating& first, Verdict verdict,
                                   const Rules& rules, const StopSignal& stop) {
  ASSIGN_OR_RETURN(const Parties everyone, Parties::Create(members, rules));
  if (rules.make_room) {
    Partition groups = FirstFit(everyone, rules.group_size);
    const int smallest = rules.remainder == Remainder::kFullGroups ? rules.group_size : 2;
    std::erase_if(groups, [&](const Group& group) { return std::ssize(group) < smallest; });
    return SeatAs(std::move(groups), everyone, rules);
  }
  Finding finding{verdict};
  if (!first.unplaced.empty())
    finding = FindFullGroups(everyone, first.shape.groups, rules.group_size, stop);
  if (finding.verdict == Verdict::kFound)
    return SeatAs(std::move(finding.partition), everyone, rules);
  return finding.verdict == Verdict::kUnknown ? NoneFound() : Impossible(first, rules);
}

Seating SeatFreely(int members, const Rules& rules) {
  const Shape shape = Shape::Usual(members, rules.group_size, rules.remainder);
  Seating seating{
      .placed = Range(shape.members), .shape = shape, .parties = Parties(shape.members)};
  for (int member = shape.members; member < members; ++member) {
    seating.unplaced.push_back({member, ReasonToWait(rules.remainder)});
  }
  return seating;
}

}  // namespace

absl::StatusOr<Seating> Seat(int members, const Rules& rules, const StopSignal& stop,
                             Random& random) {
  if (rules.constraints.empty()) return SeatFreely(members, rules);
  std::vector<int> present = Range(members);
  std::vector<Unplaced> kept_apart;
  std::optional<Seating> first;
  while (true) {
    ASSIGN_OR_RETURN(Parties parties, PartiesAmong(present, rules));
    Plan plan = PlanSizes(PartySizes(parties), rules);
    if (first && !rules.make_room && plan.shape.groups < first->shape.groups)
      return SeatAtLast(members, *first, Verdict::kUnknown, rules, stop);
    Seating seating = Admit(present, parties, plan.packing, ReasonToWait(rules.remainder));
    if (seating.unplaced.empty()) {
      seating.parties = std::move(parties);
    } else {
      ASSIGN_OR_RETURN(seating.parties, PartiesAmong(seating.placed, rules));
    }
    const Verdict verdict = Arrange(std::move(plan), rules, stop, random, seating);
    if (verdict == Verdict::kFound) {
      seating.unplaced.insert(seating.unplaced.end(), kept_apart.begin(), kept_apart.end());
      return seating;
    }
    if (!first) first = seating;
    // Someone who was only waiting for their turn may be able to take the seat instead.
    const bool has_stand_in = !seating.unplaced.empty() && verdict == Verdict::kImpossible;
    if ((!rules.make_room && !has_stand_in) || stop.Stopped()) {
      return SeatAtLast(members, *first, verdict, rules, stop);
    }
    for (const int member : HardestToSeat(seating)) {
      kept_apart.push_back({member, WaitReason::kKeptApart});
      std::erase(present, member);
    }
  }
}

}  // namespace partita
