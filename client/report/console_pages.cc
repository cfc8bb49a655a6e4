#include "client/report/console_pages.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/text.h"
#include "client/cli/roster_flags.h"
#include "client/report/html.h"
#include "client/report/session_sections.h"

namespace partita::cli {
namespace {

constexpr int kSessionsOnAPage = 200;
constexpr size_t kSessionsKept = 8;
constexpr int kRecentRounds = 5;
constexpr int kGroupsOfARound = 6;
constexpr size_t kMostMatches = 20;
constexpr std::chrono::seconds kLongestWait{2};

// Details stay fresh for this many times as long as they took to fetch.
constexpr int kRestPerFetch = 20;

std::string InUrl(absl::string_view text) {
  std::string escaped;
  for (const char c : text)
    escaped += absl::ascii_isalnum(c) ? std::string(1, c)
                                      : absl::StrFormat("%%%02X", static_cast<uint8_t>(c));
  return escaped;
}

std::string RevisionOf(const v1::Session& session) {
  return absl::StrCat(session.update_time().SerializeAsString(), " ", session.feedback_pending());
}

std::string Shown(bool known, double value) { return known ? absl::StrFormat("%.3g", value) : ""; }

std::string MemberSection(const v1::GetMemberResponse& found) {
  const v1::Member& m = found.member();
  std::vector<std::pair<std::string, std::string>> figures = {
      {"Score", absl::StrFormat("%.3g <span class=\"note\">standard deviation %.2g</span>",
                                m.score(), m.score_stddev())},
      {"Rank", absl::StrCat(m.rank())},
      {"Ratings", absl::StrCat(m.feedback_count())}};
  if (m.has_leniency()) figures.emplace_back("Leniency", absl::StrFormat("%+.2f", m.leniency()));
  for (const auto& [name, text] : AttributeTexts(m))
    figures.emplace_back(Names({name}), Names({text}));
  Rows rows;
  for (const auto& group : found.recent_groups()) {
    rows.push_back({group.round_id() != 0 ? absl::StrCat(group.round_id()) : "",
                    Names({group.members().begin(), group.members().end()}),
                    Shown(group.has_happiness(), group.happiness()), TimeText(group.time())});
  }
  return Section(Names({m.id()}), "Their estimate, attributes and latest groups.",
                 Figures(figures) + Table({"Round", "Group", "Mean rating", "Time"}, rows), "wide");
}

}  // namespace

std::string ConsolePages::Link(const std::string& text, const std::string& session,
                               const std::string& member) const {
  return absl::StrFormat(R"(<a href="/session?name=%s&amp;member=%s&amp;token=%s">%s</a>)",
                         InUrl(session), InUrl(member), token_, Names({text}));
}

absl::StatusOr<std::string> ConsolePages::SessionList(const std::string& page_token) const {
  auto request = context_.New<v1::ListSessionsRequest>();
  request.set_page_size(kSessionsOnAPage);
  request.set_page_token(page_token);
  ASSIGN_OR_RETURN(const auto page, context_.client().ListSessions(request, Client::Pages::kOne));
  Rows rows;
  for (const v1::Session& s : page.sessions()) {
    rows.push_back({Link(s.session(), s.session()), WordFor(s.state()),
                    WordFor(s.config().strategy()), WordFor(s.config().model()),
                    absl::StrCat(s.member_count()), absl::StrCat(s.round_count()),
                    absl::StrCat(s.feedback_count()), TimeText(s.update_time())});
  }
  if (rows.empty())
    rows.push_back(
        {"This tenant has no sessions. <code>partita session create</code> starts one."});
  if (!page.next_page_token().empty())
    rows.push_back({absl::StrFormat(R"(<a href="/?page=%s&amp;token=%s">More sessions</a>)",
                                    InUrl(page.next_page_token()), token_)});
  return absl::StrCat("<h1>Partita</h1><main id=\"live\">",
                      Section("Sessions", "Of the tenant " + Names({context_.tenant()}) + ".",
                              Table({"Session", "State", "Strategy", "Model", "Members", "Rounds",
                                     "Ratings", "Last changed"},
                                    rows),
                              "wide"),
                      "</main>");
}

absl::StatusOr<std::string> ConsolePages::Session(const std::string& name,
                                                  const std::string& search) {
  ASSIGN_OR_RETURN(const v1::Session session,
                   context_.client().GetSession(About<v1::GetSessionRequest>(name)));
  const std::shared_ptr<const Details> details = DetailsOf(session);
  ASSIGN_OR_RETURN(const std::string found,
                   search.empty() ? std::string() : Search(name, search, details.get()));
  ASSIGN_OR_RETURN(const std::string rounds, RecentRounds(session));
  const bool ready = details != nullptr && details->status.ok();
  const std::string charts = ready ? GainCharts(session, details->history) +
                                         WhatWasLearned(session, details->history, details->members)
                                   : Section("Charts",
                                             details == nullptr ? "The server is working them out."
                                                                : Html(details->status.message()),
                                             "", "wide");
  // The name goes through the form in its escaped shape, since a browser would alter line breaks.
  return absl::StrCat(
      R"(<p><a href="/?token=)", token_, "\">All sessions</a></p>", Heading(session),
      absl::StrFormat(
          R"(<form action="/session"><input type="hidden" name="escaped" value="%s"><input type="hidden" name="token" value="%s">)"
          R"(<input type="search" name="member" value="%s" placeholder="A member's id" aria-label="A member's id"> <button>Find</button></form>)",
          InUrl(name), token_, Html(search)),
      "<main id=\"live\">", found, Verdict(session, nullptr), charts, rounds,
      ready ? Ranking(details->members) : "", "</main>");
}

std::shared_ptr<const ConsolePages::Details> ConsolePages::DetailsOf(const v1::Session& session) {
  const auto is_done = [](const Fetch& fetch, std::chrono::seconds wait) {
    return fetch.valid() && fetch.wait_for(wait) == std::future_status::ready;
  };
  std::unique_lock lock(mutex_);
  if (entries_.size() >= kSessionsKept && !entries_.contains(session.session()))
    std::erase_if(entries_, [&](const auto& entry) {
      return !entry.second.running.valid() || is_done(entry.second.running, {});
    });
  Entry& entry = entries_[session.session()];
  if (is_done(entry.running, {})) entry.latest = std::exchange(entry.running, {}).get();
  std::shared_ptr<const Details> latest = entry.latest;
  const bool stale = latest == nullptr ||
                     (latest->revision != RevisionOf(session) && absl::Now() > latest->fresh_until);
  if (stale && !entry.running.valid())
    entry.running =
        std::async(std::launch::async, [this, session] { return FetchDetails(session); }).share();
  const Fetch running = entry.running;
  lock.unlock();
  return is_done(running, kLongestWait) ? running.get() : latest;
}

std::shared_ptr<const ConsolePages::Details> ConsolePages::FetchDetails(
    const v1::Session& session) const {
  const absl::Time start = absl::Now();
  const auto details = std::make_shared<Details>();
  details->status = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(
        details->members,
        RankedMembers(context_.client(), About<v1::ListMembersRequest>(session.session())));
    ASSIGN_OR_RETURN(details->history, context_.client().GetSessionHistory(
                                           About<v1::GetSessionHistoryRequest>(session.session())));
    details->revision = RevisionOf(session);
    return absl::OkStatus();
  }();
  details->fresh_until = absl::Now() + kRestPerFetch * (absl::Now() - start);
  return details;
}

absl::StatusOr<std::string> ConsolePages::RecentRounds(const v1::Session& session) const {
  Rows rows;
  for (int64_t id = session.round_count();
       id > std::max<int64_t>(0, session.round_count() - kRecentRounds); --id) {
    auto request = About<v1::GetRoundRequest>(session.session());
    request.set_round_id(id);
    const absl::StatusOr<v1::Round> round = context_.client().GetRound(request);
    if (absl::IsNotFound(round.status())) break;
    RETURN_IF_ERROR(round.status());
    auto list = About<v1::ListFeedbackRequest>(session.session());
    list.set_round_id(id);
    list.set_page_size(5000);
    ASSIGN_OR_RETURN(const auto feedback, context_.client().ListFeedback(list));
    const std::vector<std::string> ratings = RatingsByGroup(*round, feedback);
    const int shown = std::min(round->groups_size(), kGroupsOfARound);
    rows.push_back(
        {absl::StrCat("<b>Round ", id, "</b> &middot; ", TimeText(round->create_time()),
                      " &middot; ", shown < round->groups_size() ? absl::StrCat(shown, " of ") : "",
                      Counted(round->groups_size(), "group"),
                      round->state() == v1::ROUND_STATE_CANCELLED ? " &middot; cancelled" : "")});
    for (int g = 0; g < shown; ++g) {
      const v1::GroupDetails details =
          g < round->details_size() ? round->details(g) : v1::GroupDetails();
      std::string members;
      for (const std::string& member : round->groups(g).members())
        absl::StrAppend(&members, members.empty() ? "" : " &middot; ",
                        Link(member, session.session(), member));
      rows.push_back({members,
                      Shown(details.has_predicted_happiness(), details.predicted_happiness()),
                      Names({ratings[g]}), details.holdout() ? "yes" : ""});
    }
  }
  if (rows.empty()) rows.push_back({"There is no round to show."});
  return Section("Recent rounds", "Each group, with the happiness that was predicted for it then.",
                 Table({"Group", "Predicted", "Ratings", "Holdout"}, rows), "wide");
}

absl::StatusOr<std::string> ConsolePages::Search(const std::string& session,
                                                 const std::string& text,
                                                 const Details* details) const {
  auto request = About<v1::GetMemberRequest>(session);
  request.set_member(text);
  const auto found = context_.client().GetMember(request);
  if (found.ok()) return MemberSection(*found);
  if (!absl::IsNotFound(found.status()) && !absl::IsInvalidArgument(found.status()))
    return found.status();
  Rows rows;
  const std::string wanted = LooksLike(text);
  for (size_t i = 0;
       details != nullptr && i < details->members.size() && rows.size() < kMostMatches; ++i) {
    const std::string& id = details->members[i].id();
    if (absl::StrContains(LooksLike(id), wanted)) rows.push_back({Link(id, session, id)});
  }
  return Section("No member has the id " + Names({text}), "",
                 rows.empty() ? "" : Table({"Ids that contain it"}, rows), "wide");
}

}  // namespace partita::cli
