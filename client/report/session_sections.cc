#include "client/report/session_sections.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "client/cli/common_flags.h"
#include "client/report/chart.h"
#include "client/report/html.h"

namespace partita::cli {
namespace {

constexpr int kMostDrawn = 160;
constexpr int kMostListed = 40;
constexpr int kListedAtEachEnd = 10;

// A 95% interval reaches this many standard deviations to each side.
constexpr double kZ95 = 1.96;

// A best grouping within this share of a random one's value is no better in practice.
constexpr double kNegligibleGain = 0.01;

// Returns the headline, and the style that colours it.
std::pair<const char*, const char*> Headline(const v1::Session& s, const v1::Grouping* best) {
  const bool converged = s.state() == v1::SESSION_STATE_CONVERGED;
  const bool gain_is_shown = s.expected_gain_interval().low() > 0;
  if (s.measured_gain().high() < 0)
    return {"These groups are rated worse than random ones", "harm"};
  if (s.measured_gain().low() > 0) return {"It is paying off", "good"};
  if (s.feedback_count() == 0) return {"There are no ratings yet", ""};
  // The order can settle simply because everyone is alike, and that is no reason to trust any
  // groups.
  if (converged && gain_is_shown) return {"These groups can be trusted", "good"};
  if (converged && best != nullptr &&
      best->value() - best->random_value() <= kNegligibleGain * std::abs(best->random_value()))
    return {"Any grouping does about as well", ""};
  if (converged) return {"The order has settled, but no gain over random groups is shown yet", ""};
  if (gain_is_shown) return {"Better than random groups is expected, and learning goes on", ""};
  return {"No gain over random groups is shown yet", ""};
}

std::string IntervalHtml(const v1::Interval& interval) {
  return absl::StrFormat("%+.3g <span class=\"note\">%.3g to %.3g</span>", interval.value(),
                         interval.low(), interval.high());
}

// A chart by round, with the date under the rounds' numbers and a line at 0.
std::string GainChart(const v1::SessionHistory& history, const Series& gains) {
  if (gains.points.empty()) return Draw({});
  const auto& spans = history.rounds();
  const bool within_days =
      absl::Seconds(spans.rbegin()->time().seconds() - spans[0].time().seconds()) < absl::Hours(72);
  const auto date_at = [&](double round) {
    const auto span = std::find_if(spans.begin(), spans.end() - 1, [&](const auto& one) {
      return static_cast<double>(one.last_round_id()) >= round;
    });
    return absl::FormatTime(within_days ? "%e %b %H:%M" : "%e %b %Y",
                            absl::FromUnixSeconds(span->time().seconds()), absl::UTCTimeZone());
  };
  const Series zero{
      "random groups", true, true, {{gains.points.front().x, 0}, {gains.points.back().x, 0}}};
  return Draw({"round and date (UTC)", "gain in the mean rating", true, {zero, gains}, date_at});
}

// The indices to list of `count` items: all, or both ends with -1 for the gap.
std::vector<int> Listed(int count) {
  std::vector<int> indices;
  for (int i = 0; i < count; ++i) {
    if (count > kMostListed && i == kListedAtEachEnd) {
      indices.push_back(-1);
      i = count - kListedAtEachEnd;
    }
    indices.push_back(i);
  }
  return indices;
}

std::vector<std::string> Gap(int count, const char* command) {
  return {absl::StrFormat("%d more; <code>partita %s</code> gives them all",
                          count - 2 * kListedAtEachEnd, command)};
}

std::string Scores(const std::vector<v1::Member>& members) {
  const auto count = static_cast<int>(members.size());
  const int drawn = std::min(count, kMostDrawn);
  Series scores{.joined = false};
  for (int64_t i = 0; i < drawn; ++i) {
    const v1::Member& m = members[i * (count - 1) / std::max(1, drawn - 1)];
    scores.points.push_back(
        {static_cast<double>(m.rank()), m.score(), kZ95 * m.score_stddev(), m.id()});
  }
  return Section(
      "Scores",
      absl::StrCat(
          "Each with its 95% interval",
          drawn < count ? absl::StrCat(", for ", drawn, " members spread evenly by rank.") : "."),
      Draw({"rank", "score", false, {scores}}));
}

}  // namespace

absl::StatusOr<std::vector<v1::Member>> RankedMembers(const Client& client,
                                                      v1::ListMembersRequest request) {
  request.set_page_size(10'000);
  ASSIGN_OR_RETURN(auto roster, client.ListMembers(std::move(request)));
  std::sort(roster.mutable_members()->pointer_begin(), roster.mutable_members()->pointer_end(),
            [](const v1::Member* a, const v1::Member* b) { return a->rank() < b->rank(); });
  return std::vector<v1::Member>(roster.members().begin(), roster.members().end());
}

std::string Heading(const v1::Session& session) {
  const v1::SessionConfig& config = session.config();
  return absl::StrFormat(
      "<h1>%s</h1><p class=\"note\">Tenant %s &middot; %s &middot; strategy %s &middot; model %s "
      "&middot; objective %s &middot; last changed %s</p>\n",
      Names({session.session()}), Names({session.tenant()}),
      config.group_count() > 0 ? Counted(config.group_count(), "group")
                               : absl::StrCat("groups of ", config.group_size()),
      WordFor(config.strategy()), WordFor(config.model()), WordFor(config.objective()),
      TimeText(session.update_time()));
}

std::string Verdict(const v1::Session& session, const v1::Grouping* best) {
  std::vector<std::pair<std::string, std::string>> figures;
  if (session.has_measured_gain())
    figures.emplace_back("Measured gain", IntervalHtml(session.measured_gain()));
  if (session.has_expected_gain_interval())
    figures.emplace_back("Forecast for the whole roster",
                         IntervalHtml(session.expected_gain_interval()));
  figures.insert(figures.end(), {{"Members", absl::StrCat(session.member_count())},
                                 {"Rounds", absl::StrCat(session.round_count())},
                                 {"Ratings", absl::StrCat(session.feedback_count())}});
  if (session.feedback_pending() > 0)
    figures.emplace_back("Not yet in the estimates", absl::StrCat(session.feedback_pending()));
  if (session.wild_feedback_count() > 0)
    figures.emplace_back("Left out as wild", absl::StrCat(session.wild_feedback_count()));
  if (session.config().strategy() != v1::STRATEGY_EARN)
    figures.emplace_back("Confidence", absl::StrFormat("%.1f%%", 100 * session.confidence()));
  if (session.noise() > 0)
    figures.emplace_back("Noise in a rating", absl::StrFormat("%.3g", session.noise()));
  const auto [headline, style] = Headline(session, best);
  return absl::StrFormat("<section class=\"verdict %s\"><h2>%s</h2><p>%s</p>%s</section>\n", style,
                         headline, Html(session.summary()), Figures(figures));
}

std::string GainCharts(const v1::Session& session, const v1::SessionHistory& history) {
  Series measured;
  Series estimated;
  for (const auto& span : history.rounds()) {
    const auto round = static_cast<double>(span.last_round_id());
    const auto label = [&](double gain) {
      return absl::StrFormat("%+.3g at %s", gain, TimeText(span.time()));
    };
    const double gain = span.happiness() - span.random_happiness();
    estimated.points.push_back({round, gain, kZ95 * span.happiness_stddev(), label(gain)});
    const v1::Interval& so_far = span.measured_gain();
    if (span.has_measured_gain())
      measured.points.push_back(
          {round, so_far.value(), so_far.high() - so_far.value(), label(so_far.value())});
  }
  estimated.joined = false;
  std::string html;
  if (session.config().holdout() > 0 || !measured.points.empty()) {
    html = Section("Measured gain",
                   "How much higher the groups were rated than the holdout's, over all rounds up "
                   "to each point, with a 95% interval. It rests on no model.",
                   GainChart(history, measured));
  }
  return html +
         Section(
             "Gain by round",
             absl::StrCat("The mean rating, less what the model predicts for random groups of the "
                          "same people, with a 95% interval.",
                          session.config().strategy() == v1::STRATEGY_EARN
                              ? ""
                              : " It stays near 0 here, since only the earn strategy proposes "
                                "groups for their gain.",
                          html.empty() ? " A holdout would measure the gain without a model." : ""),
             GainChart(history, estimated));
}

std::string WhatWasLearned(const v1::Session& session, const v1::SessionHistory& history,
                           const std::vector<v1::Member>& ranked) {
  std::string effects;
  for (const std::string& effect : session.effects())
    absl::StrAppend(&effects, "<li>", Html(effect), "</li>");
  Series doubt;
  for (const auto& point : history.learning_curve())
    doubt.points.push_back({static_cast<double>(point.feedback_count()), point.score_stddev()});
  return absl::StrCat(
      effects.empty() ? ""
                      : Section("What it has learned", "The effects that the ratings show.",
                                "<ul>" + effects + "</ul>", "wide"),
      Section("Learning curve", "How uncertain a typical score was, as the ratings came in.",
              Draw({"ratings", "uncertainty", true, {doubt}})),
      Scores(ranked));
}

std::string Ranking(const std::vector<v1::Member>& ranked) {
  const auto count = static_cast<int>(ranked.size());
  Rows rows;
  for (const int i : Listed(count)) {
    if (i < 0) {
      rows.push_back(Gap(count, "members list"));
      continue;
    }
    const v1::Member& m = ranked[i];
    rows.push_back(
        {absl::StrCat(m.rank()), Names({m.id()}),
         absl::StrFormat("%.3g&nbsp;&plusmn;&nbsp;%.2g", m.score(), kZ95 * m.score_stddev()),
         absl::StrCat(m.feedback_count())});
  }
  return Section("Members", "By estimated score, with its 95% interval.",
                 Table({"Rank", "Member", "Score", "Ratings"}, rows), "wide");
}

std::string BestGroups(const v1::Grouping& grouping) {
  Rows rows;
  for (const int g : Listed(grouping.groups_size()))
    rows.push_back(g < 0 ? Gap(grouping.groups_size(), "grouping")
                         : std::vector{absl::StrCat(g), Names(IdsOf(grouping.groups(g)))});
  return Section(
      grouping.provisional() ? "Best groups so far" : "Best groups",
      absl::StrFormat("By the estimates they score %.4g (%s), against %.4g for random groups. %s",
                      grouping.value(), WordFor(grouping.objective()), grouping.random_value(),
                      Html(WaitingText(grouping.unplaced()))),
      Table({"Group", "Members"}, rows));
}

}  // namespace partita::cli
