#include "server/session/queries/roster.h"

#include <algorithm>

#include "server/api/limits.h"
#include "server/session/state/stored_form.h"

namespace partita::session {

absl::StatusOr<api::Page<api::MemberView>> ListMembers(SessionManager& sessions,
                                                       const store::SessionKey& key,
                                                       const api::PageRequest& page) {
  ASSIGN_OR_RETURN(const int64_t first, page.FirstNumber());
  api::Page<api::MemberView> result;
  std::vector<int> numbers;
  FitScheduler::Deferred get_fit;
  learn::AttributeTablePtr attributes;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) -> absl::Status {
    const std::vector<int>& roster = read.state.record().roster;
    auto member = std::lower_bound(roster.begin(), roster.end(), first);
    for (; member != roster.end() && std::ssize(numbers) < page.size; ++member) {
      numbers.push_back(*member);
      result.items.push_back(
          {.id = read.state.NameOf(*member), .feedback_count = read.state.RatingsOf(*member)});
      ASSIGN_OR_RETURN(result.items.back().attributes, AttributesOf(read.state.members()[*member]));
    }
    if (member != roster.end()) result.next = absl::StrCat(*member);
    get_fit = read.DeferFit();
    attributes = read.state.record().attributes;
    return absl::OkStatus();
  }));
  const FitResultPtr fit = get_fit();
  const learn::EstimatePtr estimate = learn::UpToDate(fit->estimate(), attributes);
  for (size_t i = 0; i < numbers.size(); ++i) {
    result.items[i].score = estimate->Score(numbers[i]);
    result.items[i].leniency = estimate->Leniency(numbers[i]);
    result.items[i].rank = fit->RankOf(numbers[i]);
  }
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
