#include "server/session/state/pools.h"

#include <algorithm>
#include <map>
#include <utility>

#include "base/random.h"
#include "base/status_macros.h"
#include "server/api/limits.h"

namespace partita::session {
namespace {

struct Place {
  int pool;
  int position;
};
using Places = absl::flat_hash_map<int, Place>;  // By member.

std::vector<int> RotatedRoster(const SessionState& state) {
  std::vector<int> roster = state.record().roster;
  if (roster.empty()) return roster;
  const auto n = static_cast<int>(roster.size());
  const int waiting = n - state.settings().UsualRules().ShapeFor(n).members;
  const int64_t turn = state.row().last_round % n * std::max(waiting, 1) % n;
  std::rotate(roster.begin(), roster.end() - turn, roster.end());
  // On a fixed roster that is fair already. People who join or leave upset it.
  const auto waited_more = [&](int a, int b) {
    return state.members()[a].waits > state.members()[b].waits;
  };
  if (state.settings().take_turns ||
      (waiting > 0 && waiting < n &&
       waited_more(*std::min_element(roster.end() - waiting, roster.end(), waited_more),
                   *std::max_element(roster.begin(), roster.end() - waiting, waited_more)))) {
    std::stable_sort(roster.begin(), roster.end(), waited_more);
  }
  return roster;
}

absl::StatusOr<Places> PlacesOf(const std::vector<NamedPool>& pools,
                                const api::MemberResolver& resolver) {
  Places places;
  for (int p = 0; p < std::ssize(pools); ++p) {
    for (int i = 0; i < std::ssize(pools[p].members); ++i) {
      const auto [first, is_first] = places.emplace(pools[p].members[i], Place{p, i});
      if (is_first) continue;
      return Invalid(Item("pools", p), Item(".members", i),
                     " is a duplicate: ", Quoted(resolver.NameOf(first->first)), " is in ",
                     Item("pools", first->second.pool), " too");
    }
  }
  return places;
}

// For each pool that holds some of `members`, their positions in it.
std::map<int, Group> ByPool(const std::vector<int>& members, const Places& places) {
  std::map<int, Group> parts;
  for (const int member : members) {
    if (const auto found = places.find(member); found != places.end()) {
      parts[found->second.pool].push_back(found->second.position);
    }
  }
  return parts;
}

absl::Status PartyIsSplit(const std::string& field, const std::vector<int>& party,
                          const Places& places, const api::MemberResolver& lookup) {
  const int inside = *std::find_if(party.begin(), party.end(),
                                   [&](int member) { return places.contains(member); });
  const int outside = *std::find_if(party.begin(), party.end(), [&](int member) {
    return !places.contains(member) || places.at(member).pool != places.at(inside).pool;
  });
  return Invalid(field, " cannot be kept: ", Quoted(lookup.NameOf(outside)),
                 " is not in the same pool as ", Quoted(lookup.NameOf(inside)));
}

// Each list holds among those of its members who are in the same pool. Only a party cannot be
// split.
absl::Status AddConstraints(const api::NamedConstraints& constraints, const Places& places,
                            api::MemberResolver& lookup, std::vector<NamedPool>& pools) {
  for (const api::ConstraintKind& kind : api::kConstraintKinds) {
    for (size_t i = 0; const api::Ids& ids : constraints.*kind.named) {
      const std::string field = Item(kind.field, i++);
      ASSIGN_OR_RETURN(const std::vector<int> members,
                       lookup.Numbers(field + ".members", ids, api::MemberResolver::Need::kKnown));
      for (auto& [pool, part] : ByPool(members, places)) {
        if (kind.numbered == &Constraints::keep_together && part.size() < members.size())
          return PartyIsSplit(field, members, places, lookup);
        if (part.size() > 1 || kind.numbered == &Constraints::never_alone)
          (pools[pool].rules.constraints.*kind.numbered).push_back(std::move(part));
      }
    }
  }
  return absl::OkStatus();
}

void AddStandingConstraints(const SessionState& state, const Places& places,
                            std::vector<NamedPool>& pools) {
  for (int p = 0; p < std::ssize(pools) && !state.kept_apart_pairs().empty(); ++p) {
    for (int i = 0; i < std::ssize(pools[p].members); ++i) {
      for (const int other : state.KeptApartFrom(pools[p].members[i])) {
        const auto place = places.find(other);
        if (place == places.end() || place->second.pool != p || place->second.position < i)
          continue;
        pools[p].rules.constraints.keep_apart.push_back({i, place->second.position});
        pools[p].rules.make_room = true;
      }
    }
  }
}

// Those who have waited most go first. A stranger counts as having waited least.
void OrderByTurn(const SessionState& state, NamedPool& pool) {
  const auto waits = [&](int position) {
    const int member = pool.members[position];
    return member < state.numbers_in_use() && state.members()[member].active
               ? state.members()[member].waits
               : state.least_waits();
  };
  std::vector<int> order = Range(pool.members.size());
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return waits(a) > waits(b); });
  std::vector<int> position_of(order.size());
  std::vector<int> members;
  for (const int position : order) {
    position_of[position] = static_cast<int>(members.size());
    members.push_back(pool.members[position]);
  }
  pool.members = std::move(members);
  for (Slot& slot : pool.rules.slots) {
    for (int& position : slot.members) position = position_of[position];
  }
}

absl::StatusOr<std::vector<int>> MembersOf(const api::NamedCandidates& candidates,
                                           const SessionState& state,
                                           api::MemberResolver& resolver) {
  if (state.settings().avoid_repeats > 0)
    return absl::FailedPreconditionError(
        "config.avoid_repeats does not go with candidates; leave out the candidates that would "
        "repeat");
  std::vector<int> members;
  for (const std::string& id : candidates.members) {
    const absl::StatusOr<int> number = resolver.Number(id, api::MemberResolver::Need::kPresent);
    if (!number.ok())
      return Prefixed(candidates.FieldOf(static_cast<int>(members.size())), number.status());
    members.push_back(*number);
  }
  return members;
}

}  // namespace

absl::StatusOr<std::vector<NamedPool>> FormPools(const api::PoolSpec& pool_spec,
                                                 const SessionState& state) {
  const learn::Settings& settings = state.settings();
  api::MemberResolver resolver(state);
  std::vector<NamedPool> pools(std::max<size_t>(1, pool_spec.pools.size()),
                               {{.rules = settings.UsualRules()}});
  if (pool_spec.whole_roster()) pools[0].members = RotatedRoster(state);
  if (pool_spec.candidates != nullptr) {
    ASSIGN_OR_RETURN(pools[0].members, MembersOf(*pool_spec.candidates, state, resolver));
  }
  for (size_t p = 0; p < pool_spec.pools.size(); ++p) {
    ASSIGN_OR_RETURN(pools[p].members,
                     resolver.Numbers(Item("pools", p) + ".members", pool_spec.pools[p],
                                      api::MemberResolver::Need::kPresent));
    if (!pool_spec.shapes.empty()) {
      pools[p].rules.slots = pool_spec.shapes[p].slots;
      if (pool_spec.shapes[p].group_count > 0)
        pools[p].rules.group_count = pool_spec.shapes[p].group_count;
    }
    if (settings.take_turns) OrderByTurn(state, pools[p]);
  }
  for (NamedPool& pool : pools) {
    api::Ids ids;
    ids.reserve(pool.members.size());
    for (const int member : pool.members) ids.push_back(resolver.NameOf(member));
    pool.ids = std::make_shared<const api::Ids>(std::move(ids));
    pool.rules.name = [ids = pool.ids](int i) { return Quoted((*ids)[i]); };
    pool.rules.met = state.round_memory().MetAmong(pool.members, settings.avoid_repeats);
  }
  if (pools.size() == 1 && pool_spec.constraints.empty() && state.kept_apart_pairs().empty())
    return pools;
  ASSIGN_OR_RETURN(const Places places, PlacesOf(pools, resolver));
  RETURN_IF_ERROR(AddConstraints(pool_spec.constraints, places, resolver, pools));
  AddStandingConstraints(state, places, pools);
  return pools;
}

absl::Status InPool(const api::PoolSpec& pool_spec, size_t index, const absl::Status& status) {
  return pool_spec.pools.empty() ? status : Prefixed(Item("pools", index) + ": ", status);
}

}  // namespace partita::session
