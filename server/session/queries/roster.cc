#include "server/session/queries/roster.h"

#include <algorithm>

#include "server/api/limits.h"
#include "server/session/state/stored_form.h"

namespace partita::session {

absl::StatusOr<std::vector<api::MemberView>> ViewMembers(
    SessionManager& sessions, const store::SessionKey& key,
    absl::FunctionRef<absl::StatusOr<std::vector<int>>(const SessionState&)> select,
    const StopSignal& stop) {
  std::vector<api::MemberView> views;
  std::vector<int> numbers;
  DeferredFit get_fit;
  learn::AttributeTablePtr attributes;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) -> absl::Status {
    ASSIGN_OR_RETURN(numbers, select(read.state));
    for (const int member : numbers) {
      views.push_back(
          {.id = read.state.NameOf(member), .feedback_count = read.state.RatingsOf(member)});
      ASSIGN_OR_RETURN(views.back().attributes, AttributesOf(read.state.members()[member]));
    }
    get_fit = read.DeferFit();
    attributes = read.state.record().attributes;
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const FitResultPtr fit, get_fit(stop));
  const learn::EstimatePtr estimate = learn::UpToDate(fit->estimate(), attributes);
  for (size_t i = 0; i < numbers.size(); ++i) {
    views[i].score = estimate->Score(numbers[i]);
    views[i].leniency = estimate->Leniency(numbers[i]);
    views[i].rank = fit->RankOf(numbers[i]);
  }
  return views;
}

absl::StatusOr<api::Page<api::MemberView>> ListMembers(SessionManager& sessions,
                                                       const store::SessionKey& key,
                                                       const api::PageRequest& page,
                                                       const StopSignal& stop) {
  // A page of members with many attributes is shorter, so that it fits a message.
  constexpr size_t kMostBytesOfAttributes = 1 << 20;
  ASSIGN_OR_RETURN(const int64_t first, page.FirstNumber());
  api::Page<api::MemberView> result;
  const auto select = [&](const SessionState& state) {
    const std::vector<int>& roster = state.record().roster;
    std::vector<int> numbers;
    auto member = std::lower_bound(roster.begin(), roster.end(), first);
    for (size_t bytes = 0; member != roster.end() && std::ssize(numbers) < page.size &&
                           bytes < kMostBytesOfAttributes;
         ++member) {
      numbers.push_back(*member);
      bytes += state.members()[*member].attributes.size();
    }
    if (member != roster.end()) result.next = absl::StrCat(*member);
    return numbers;
  };
  ASSIGN_OR_RETURN(result.items, ViewMembers(sessions, key, select, stop));
  return result;
}

absl::StatusOr<api::Page<api::Ids>> ListStandingPairs(SessionManager& sessions,
                                                      const store::SessionKey& key,
                                                      const api::PageRequest& page) {
  constexpr int64_t kBase = api::kMostMembers;  // A cursor is a pair's two numbers as one.
  ASSIGN_OR_RETURN(const int64_t first, page.FirstNumber());
  api::Page<api::Ids> result;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) {
    const auto& kept_apart_pairs = read.state.kept_apart_pairs();
    for (auto it = kept_apart_pairs.lower_bound({first / kBase % kBase, first % kBase});
         it != kept_apart_pairs.end() && result.next.empty(); ++it) {
      if (it->first > it->second) continue;
      if (std::ssize(result.items) == page.size) {
        result.next = absl::StrCat(it->first * kBase + it->second);
      } else {
        result.items.push_back({read.state.NameOf(it->first), read.state.NameOf(it->second)});
      }
    }
    return absl::OkStatus();
  }));
  return result;
}

}  // namespace partita::session
