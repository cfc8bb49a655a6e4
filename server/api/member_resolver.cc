#include "server/api/member_resolver.h"

#include "base/status_macros.h"
#include "server/api/limits.h"

namespace partita::api {

absl::StatusOr<int> MemberResolver::Number(absl::string_view id, Need need) {
  const std::optional<MemberDirectory::Entry> known = directory_.Find(id);
  if (known && (known->present || need == Need::kKnown)) return known->number;
  if (!directory_.open()) {
    return WithReason(Invalid(" is unknown: ", Quoted(id), " ", directory_.WhyUnknown()),
                      "UNKNOWN_MEMBER");
  }
  if (const auto arrived = arrived_.find(id); arrived != arrived_.end()) return arrived->second;
  RETURN_IF_ERROR(CheckNewId(id));
  const int number = known ? known->number : numbers_in_use();
  (known ? returning_ : joining_).push_back({number, std::string(id)});
  return arrived_[id] = number;
}

absl::StatusOr<std::vector<int>> MemberResolver::Numbers(absl::string_view field, const Ids& ids,
                                                         Need need) {
  RETURN_IF_ERROR(CheckIds(field, ids));
  std::vector<int> numbers;
  numbers.reserve(ids.size());
  for (const std::string& id : ids) {
    const absl::StatusOr<int> number = Number(id, need);
    if (!number.ok()) return Prefixed(Item(field, numbers.size()), number.status());
    numbers.push_back(*number);
  }
  RETURN_IF_ERROR(CheckRoom("members", numbers_in_use(), kMostMembers));
  return numbers;
}

std::string MemberResolver::NameOf(int member) const {
  const int known = directory_.numbers_in_use();
  return member < known ? directory_.NameOf(member) : joining_[member - known].id;
}

std::vector<MemberResolver::Arrival> MemberResolver::arrivals() const {
  std::vector<Arrival> all = returning_;
  all.insert(all.end(), joining_.begin(), joining_.end());
  return all;
}

}  // namespace partita::api
