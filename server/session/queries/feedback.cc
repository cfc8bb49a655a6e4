#include "server/session/queries/feedback.h"

#include <algorithm>
#include <map>

#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "server/session/queries/roster.h"
#include "server/session/queries/rounds.h"

namespace partita::session {
namespace {

// The API promises these two.
constexpr size_t kRecentGroups = 10;
constexpr int kRecentRounds = 100;

// With the longest ids, a page of this many seats still fits a message of 4 MiB.
constexpr size_t kMostSeatsInAPage = 12'000;

absl::Status NoSuchMember(const std::string& id) {
  return WithReason(
      absl::NotFoundError(absl::StrCat("member ", Quoted(id), " is not on the roster")),
      "UNKNOWN_MEMBER");
}

bool Holds(const learn::Rating& rating, int member) {
  return std::binary_search(rating.members.begin(), rating.members.end(), member);
}

// The ratings are searched on a copy, so their members are named by a second read.
absl::StatusOr<std::vector<api::Feedback>> Named(SessionManager& sessions,
                                                 const store::SessionKey& key, int64_t uid,
                                                 const std::vector<const learn::Rating*>& ratings) {
  std::vector<api::Feedback> named;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) {
    if (read.state.row().uid != uid) return absl::AbortedError("the session was deleted meanwhile");
    for (const learn::Rating* rating : ratings) {
      api::Feedback& item = named.emplace_back(api::Feedback{
          rating->round,
          rating->group_index,
          rating->happiness,
          rating->rater == learn::Rating::kNobody ? "" : read.state.NameOf(rating->rater),
          {},
          rating->weight,
          absl::FromUnixMicros(rating->time)});
      for (const int member : rating->members) item.members.push_back(read.state.NameOf(member));
    }
    return absl::OkStatus();
  }));
  return named;
}

// One rating for each of the member's latest rated meetings, with the mean of all of that
// meeting's.
std::vector<learn::Rating> LatestMeetings(const learn::RatingLog& log, int member) {
  std::map<std::tuple<int64_t, int64_t, std::vector<int>>, learn::Rating> meetings;
  for (const int at : log.Current()) {
    const learn::Rating& rating = log[at];
    if (!Holds(rating, member)) continue;
    const std::vector<int> group =
        rating.round == 0 ? Group(rating.members.begin(), rating.members.end()) : Group();
    const auto [entry, is_new] =
        meetings.try_emplace({rating.round == 0 ? rating.time : 0, rating.round, group}, rating);
    learn::Rating& mean = entry->second;
    if (is_new) continue;
    mean.weight += rating.weight;
    mean.happiness += (rating.happiness - mean.happiness) * rating.weight / mean.weight;
  }
  std::vector<learn::Rating> latest;
  for (auto& [meeting, mean] : meetings) latest.push_back(std::move(mean));
  std::sort(latest.begin(), latest.end(), [](const auto& a, const auto& b) {
    return std::pair(a.time, a.round) > std::pair(b.time, b.round);
  });
  latest.resize(std::min(latest.size(), kRecentGroups));
  return latest;
}

absl::Status AddUnratedGroups(SessionManager& sessions, const store::SessionKey& key,
                              int64_t last_round, const std::string& id,
                              std::vector<api::RecentGroup>& groups) {
  api::PageRequest page{absl::StrCat(std::max<int64_t>(1, last_round - kRecentRounds + 1)),
                        kRecentRounds};
  for (int seen = 0; !page.cursor.empty() && seen < kRecentRounds;) {
    ASSIGN_OR_RETURN(const api::Page<api::Round> rounds, ListRounds(sessions, key, page));
    page.cursor = rounds.next;
    for (const api::Round& round : rounds.items) {
      ++seen;
      const auto is_it = [&](const api::RecentGroup& group) { return group.round_id == round.id; };
      if (round.cancelled || std::any_of(groups.begin(), groups.end(), is_it)) continue;
      for (int g = 0; g < std::ssize(round.assignment.groups); ++g) {
        const api::Ids& members = round.assignment.groups[g];
        if (std::count(members.begin(), members.end(), id) > 0)
          groups.push_back({round.id, g, members, absl::ToUnixMicros(round.create_time)});
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<api::Page<api::StoredFeedback>> ListFeedback(SessionManager& sessions,
                                                            const store::SessionKey& key,
                                                            const FeedbackFilter& filter,
                                                            const api::PageRequest& page,
                                                            const StopSignal& stop) {
  ASSIGN_OR_RETURN(const int64_t first, page.FirstNumber());
  learn::RatingLog log;
  int64_t uid = 0;
  int member = 0;
  DeferredFit get_fit;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) {
    const auto known = read.state.Find(filter.member);
    if (!known && !filter.member.empty()) return NoSuchMember(filter.member);
    if (known) member = known->number;
    log = read.state.record().ratings;
    uid = read.state.row().uid;
    get_fit = read.DeferFit();
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const FitResultPtr fit, get_fit(stop));
  const auto is_wild = [&wild = fit->wild()](int at) {
    return std::binary_search(wild.begin(), wild.end(), at);
  };

  api::Page<api::StoredFeedback> result;
  std::vector<const learn::Rating*> ratings;
  size_t seats = 0;
  for (const int at : log.Current()) {
    const learn::Rating& rating = log[at];
    if (rating.number < first || (filter.round_id != 0 && rating.round != filter.round_id) ||
        (!filter.member.empty() && !Holds(rating, member)) || (filter.wild_only && !is_wild(at)))
      continue;
    if (std::ssize(ratings) == page.size || seats > kMostSeatsInAPage) {
      result.next = absl::StrCat(rating.number);
      break;
    }
    seats += rating.members.size() + 1;
    ratings.push_back(&rating);
    result.items.push_back({.wild = is_wild(at)});
  }
  ASSIGN_OR_RETURN(std::vector<api::Feedback> named, Named(sessions, key, uid, ratings));
  for (size_t i = 0; i < named.size(); ++i) result.items[i].feedback = std::move(named[i]);
  return result;
}

absl::StatusOr<MemberDetails> GetMember(SessionManager& sessions, const store::SessionKey& key,
                                        const std::string& id, const StopSignal& stop) {
  learn::RatingLog log;
  store::SessionRow row;
  int member = 0;
  const auto select = [&](const SessionState& state) -> absl::StatusOr<std::vector<int>> {
    const auto known = state.Find(id);
    if (!known || !known->present) return NoSuchMember(id);
    log = state.record().ratings;
    row = state.row();
    return std::vector{member = known->number};
  };
  ASSIGN_OR_RETURN(std::vector<api::MemberView> views, ViewMembers(sessions, key, select, stop));
  MemberDetails details{std::move(views[0])};

  const std::vector<learn::Rating> meetings = LatestMeetings(log, member);
  std::vector<const learn::Rating*> pointers;
  for (const learn::Rating& meeting : meetings) pointers.push_back(&meeting);
  ASSIGN_OR_RETURN(std::vector<api::Feedback> named, Named(sessions, key, row.uid, pointers));
  std::vector<api::RecentGroup>& groups = details.recent_groups;
  for (size_t i = 0; i < named.size(); ++i)
    groups.push_back({named[i].round_id, named[i].group_index, std::move(named[i].members),
                      meetings[i].time, named[i].happiness});
  RETURN_IF_ERROR(AddUnratedGroups(sessions, key, row.last_round, id, groups));
  std::stable_sort(groups.begin(), groups.end(), [](const auto& a, const auto& b) {
    return std::pair(a.time, a.round_id) > std::pair(b.time, b.round_id);
  });
  groups.resize(std::min(groups.size(), kRecentGroups));
  return details;
}

}  // namespace partita::session
