#include "server/rpc/convert/pools.h"

#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "server/api/limits.h"

namespace partita::rpc {
namespace {

// Numbers names in order of first mention. The names must outlive it.
class Numbering {
 public:
  bool Has(absl::string_view name) const { return numbers_.contains(name); }
  const std::vector<absl::string_view>& names() const { return names_; }

  int Add(absl::string_view name) {
    const auto [entry, is_new] = numbers_.try_emplace(name, names_.size());
    if (is_new) {
      names_.push_back(name);
      last_list_.push_back(-1);
    }
    return entry->second;
  }

  // Numbers one list, whose names must be valid ids and all different. An error starts at
  // "[index]".
  absl::Status AddList(const Repeated<std::string>& names, Group& numbers) {
    numbers.clear();
    ++lists_;
    for (const std::string& name : names) {
      const int number = Add(name);
      if (last_list_[number] < 0)
        RETURN_IF_ERROR(Prefixed(Item("", numbers.size()), api::CheckId(name)));
      if (std::exchange(last_list_[number], lists_) == lists_)
        return Invalid(Item("", numbers.size()), " is a duplicate: ", Quoted(name),
                       " is listed twice");
      numbers.push_back(number);
    }
    return absl::OkStatus();
  }

 private:
  absl::flat_hash_map<absl::string_view, int> numbers_;
  std::vector<absl::string_view> names_;
  std::vector<int> last_list_;  // By number.
  int lists_ = 0;
};

absl::Status CheckLabel(const std::string& label) {
  return label.empty() ? absl::OkStatus() : Prefixed(".label", api::CheckId(label));
}

// An error starts at the dot before the candidate's field.
absl::Status AddCandidate(const v1::Candidate& candidate, Numbering& members, Numbering& resources,
                          Group& scratch, api::NamedCandidates& named) {
  if (candidate.members().empty()) return Invalid(".members is required: give at least one id");
  RETURN_IF_ERROR(api::CheckCount(".members", candidate.members_size(), kLargestGroupSize));
  RETURN_IF_ERROR(api::CheckCount(".resources", candidate.resources_size(), kLargestGroupSize));
  if (std::isnan(candidate.gain()) || std::abs(candidate.gain()) > api::kLargestGain)
    return Invalid(".gain is ", candidate.gain(), ": it must be finite, and at most ",
                   api::kLargestGain, " in size");
  RETURN_IF_ERROR(CheckLabel(candidate.label()));
  RETURN_IF_ERROR(Prefixed(".members", members.AddList(candidate.members(), scratch)));
  named.list.groups.Add(scratch);
  RETURN_IF_ERROR(Prefixed(".resources", resources.AddList(candidate.resources(), scratch)));
  named.list.resources_of.Add(scratch);
  if (!candidate.label().empty()) {
    named.labels.resize(named.list.gains.size());
    named.labels.push_back(candidate.label());
  }
  named.list.gains.push_back(candidate.gain());
  return absl::OkStatus();
}

absl::Status AddPool(const v1::Pool& pool, api::PoolSpec& pool_spec) {
  const size_t index = pool_spec.pools.size();
  api::Ids& ids = pool_spec.pools.emplace_back(pool.members().begin(), pool.members().end());
  if (pool.slots().empty() && pool.group_count() == 0) return absl::OkStatus();
  absl::flat_hash_map<absl::string_view, int> positions;
  for (int i = 0; i < pool.members_size(); ++i) positions.emplace(pool.members(i), i);
  const auto position_of = [&](const std::string& id) -> absl::StatusOr<int> {
    const auto [entry, is_new] = positions.emplace(id, ids.size());
    if (is_new) ids.push_back(id);
    return entry->second;
  };
  const std::string prefix = Item("pools", index) + ".";
  pool_spec.shapes.resize(index + 1);
  ASSIGN_OR_RETURN(pool_spec.shapes[index],
                   ShapeFromProto(prefix, pool.slots(), pool.group_count(), position_of));
  return pool.group_count() == 0
             ? absl::OkStatus()
             : CheckGroupCount(prefix + "group_count", pool.group_count(), pool.members_size());
}

}  // namespace

absl::StatusOr<api::NamedConstraints> FromProto(const v1::Constraints& constraints) {
  api::NamedConstraints named;
  const Repeated<v1::Group>* lists[] = {&constraints.keep_apart(), &constraints.keep_together(),
                                        &constraints.spread(), &constraints.never_alone()};
  for (size_t i = 0; const api::ConstraintKind& kind : api::kConstraintKinds) {
    ASSIGN_OR_RETURN(named.*kind.named, FromProto(kind.field, *lists[i++]));
  }
  return named;
}

absl::StatusOr<api::PoolShape> ShapeFromProto(
    const std::string& prefix, const Repeated<v1::Slot>& slots, int group_count,
    absl::FunctionRef<absl::StatusOr<int>(const std::string&)> position_of) {
  if (!slots.empty() && group_count != 0)
    return Invalid("give only one of ", prefix, "slots and ", prefix, "group_count");
  api::PoolShape shape{.group_count = group_count};
  for (const v1::Slot& given : slots) {
    const std::string field = Item(prefix + "slots", shape.slots.size());
    RETURN_IF_ERROR(Prefixed(field, CheckLabel(given.label())));
    RETURN_IF_ERROR(api::CheckIds(field + ".members", given.members()));
    shape.labels.push_back(given.label());
    Slot& slot = shape.slots.emplace_back(Slot{given.min_size(), given.max_size()});
    for (const std::string& id : given.members()) {
      const absl::StatusOr<int> position = position_of(id);
      if (!position.ok())
        return Prefixed(Item(field + ".members", slot.members.size()), position.status());
      slot.members.push_back(*position);
    }
  }
  RETURN_IF_ERROR(CheckSlots(prefix + "slots", shape.slots));
  return shape;
}

absl::StatusOr<api::NamedCandidates> FromProto(const v1::Candidates& candidates,
                                               const api::NamedConstraints& constraints,
                                               const api::Ids& known) {
  const double weight = candidates.happiness_weight();
  if (std::isnan(weight) || weight < 0 || weight > api::kLargestGain)
    return Invalid("candidates.happiness_weight is ", weight, ": it must be from 0 to ",
                   api::kLargestGain);
  api::NamedCandidates named{.list = {.happiness_weight = weight}};
  Numbering members;
  Numbering resources;
  for (const std::string& id : known) members.Add(id);
  Group scratch;
  for (int c = 0; c < candidates.groups_size(); ++c) {
    const absl::Status added =
        AddCandidate(candidates.groups(c), members, resources, scratch, named);
    if (!added.ok()) return Prefixed(Item("candidates.groups", c), added);
  }
  RETURN_IF_ERROR(
      Prefixed("candidates.required", members.AddList(candidates.required(), named.list.required)));
  std::vector<const api::Ids*> parties;
  for (const api::Ids& party : constraints.keep_together) {
    if (std::any_of(party.begin(), party.end(),
                    [&](const std::string& id) { return members.Has(id); }))
      parties.push_back(&party);
  }
  for (const api::Ids* party : parties) {
    for (const std::string& id : *party) members.Add(id);
  }
  RETURN_IF_ERROR(
      api::CheckCount("the members of candidates", members.names().size(), api::kMostMembers));
  for (const absl::string_view id : members.names()) named.members.emplace_back(id);
  named.list.members = static_cast<int>(named.members.size());
  named.list.resources = static_cast<int>(resources.names().size());
  return named;
}

absl::StatusOr<api::PoolSpec> FromProto(const Repeated<v1::Pool>& pools,
                                        const v1::Constraints& constraints,
                                        const v1::Candidates* candidates) {
  api::PoolSpec pool_spec;
  ASSIGN_OR_RETURN(pool_spec.constraints, FromProto(constraints));
  for (const v1::Pool& pool : pools) RETURN_IF_ERROR(AddPool(pool, pool_spec));
  if (!pool_spec.shapes.empty()) pool_spec.shapes.resize(pool_spec.pools.size());
  if (candidates == nullptr) return pool_spec;
  if (!pools.empty()) return Invalid("give only one of pools and candidates");
  ASSIGN_OR_RETURN(api::NamedCandidates named, FromProto(*candidates, pool_spec.constraints));
  pool_spec.candidates = std::make_shared<const api::NamedCandidates>(std::move(named));
  return pool_spec;
}

}  // namespace partita::rpc
