#include "server/session/state/pools.h"

#include <algorithm>
#include <map>
#include <utility>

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
  const int waiting =
      n - Shape::Usual(n, state.settings().group_size, state.settings().remainder).members;
  const int64_t turn = state.row().last_round % n * std::max(waiting, 1) % n;
  std::rotate(roster.begin(), roster.end() - turn, roster.end());
  // On a fixed roster that is fair already. People who join or leave upset it.
  const auto waited_more = [&](int a, int b) {
    return state.members()[a].waits > state.members()[b].waits;
  };
  if (waiting > 0 && waiting < n &&
      waited_more(*std::min_element(roster.end() - waiting, roster.end(), waited_more),
                  *std::max_element(roster.begin(), roster.end() - waiting, waited_more))) {
    std::stable_sort(roster.begin(), roster.end(), waited_more);
  }
  return roster;
}

absl::StatusOr<Places> PlacesOf(const std::vector<learn::Pool>& pools,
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

// Naming someone in a constraint does not enrol them, so `lookup` is a copy.
absl::Status AddConstraints(const api::NamedConstraints& constraints, const Places& places,
                            api::MemberResolver lookup, std::vector<learn::Pool>& pools) {
  for (size_t i = 0; i < constraints.keep_apart.size(); ++i) {
    ASSIGN_OR_RETURN(const std::vector<int> members,
                     lookup.Numbers(Item("constraints.keep_apart", i) + ".members",
                                    constraints.keep_apart[i], api::MemberResolver::Need::kKnown));
    for (auto& [pool, part] : ByPool(members, places)) {
      if (part.size() > 1) pools[pool].rules.constraints.keep_apart.push_back(std::move(part));
    }
  }
  for (size_t i = 0; i < constraints.keep_together.size(); ++i) {
    const std::string field = Item("constraints.keep_together", i);
    ASSIGN_OR_RETURN(const std::vector<int> members,
                     lookup.Numbers(field + ".members", constraints.keep_together[i],
                                    api::MemberResolver::Need::kKnown));
    for (auto& [pool, part] : ByPool(members, places)) {
      if (part.size() < members.size()) {
        const auto outside =
            std::find_if(members.begin(), members.end(), [&, home = pool](int member) {
              return !places.contains(member) || places.at(member).pool != home;
            });
        return Invalid(field, " cannot be kept: ", Quoted(lookup.NameOf(*outside)),
                       " is not in the same pool as ",
                       Quoted(lookup.NameOf(pools[pool].members[part[0]])));
      }
      pools[pool].rules.constraints.keep_together.push_back(std::move(part));
    }
  }
  return absl::OkStatus();
}

void AddStandingConstraints(const SessionState& state, const Places& places,
                            std::vector<learn::Pool>& pools) {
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

}  // namespace

absl::StatusOr<std::vector<learn::Pool>> FormPools(const api::PoolSpec& pool_spec,
                                                   const SessionState& state,
                                                   api::MemberResolver& resolver) {
  std::vector<learn::Pool> pools(std::max<size_t>(1, pool_spec.pools.size()));
  if (pool_spec.pools.empty()) pools[0].members = RotatedRoster(state);
  for (size_t p = 0; p < pool_spec.pools.size(); ++p) {
    ASSIGN_OR_RETURN(pools[p].members,
                     resolver.Numbers(Item("pools", p) + ".members", pool_spec.pools[p],
                                      api::MemberResolver::Need::kPresent));
  }
  for (learn::Pool& pool : pools) {
    pool.rules = {.group_size = state.settings().group_size,
                  .remainder = state.settings().remainder,
                  .name = [&resolver, members = Members(pool.members)](int i) {
                    return Quoted(resolver.NameOf(members[i]));
                  }};
  }
  ASSIGN_OR_RETURN(const Places places, PlacesOf(pools, resolver));
  RETURN_IF_ERROR(AddConstraints(pool_spec.constraints, places, resolver, pools));
  AddStandingConstraints(state, places, pools);
  return pools;
}

absl::Status InPool(const api::PoolSpec& pool_spec, size_t index, const absl::Status& status) {
  return pool_spec.pools.empty() ? status : Prefixed(Item("pools", index) + ": ", status);
}

}  // namespace partita::session
