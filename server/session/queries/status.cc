#include "server/session/queries/status.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status_macros.h"

namespace partita {
namespace {

std::string Percent(double share) { return absl::StrFormat("%.3g%%", 100 * share); }

// Before the noise is known, the forecast is the two ratings a member that it takes to learn it.
std::optional<int64_t> RoundsToGo(const Facts& facts, const Analysis& analysis) {
  if (analysis.progress().converged) return 0;
  if (analysis.progress().confounded) return std::nullopt;
  const Record& record = analysis.record();
  const double ratings = record.ratings.standing();
  const auto members = static_cast<double>(record.roster.size());
  const double needed = analysis.growth() ? *analysis.growth() * ratings : 2 * members;
  if (needed < ratings || members == 0) return std::nullopt;
  const double per_round =
      facts.ratings_of_rounds > 0
          ? static_cast<double>(facts.ratings_of_rounds) / static_cast<double>(facts.row.last_round)
          : std::ceil(members / record.settings.group_size);
  return static_cast<int64_t>(std::clamp(std::ceil((needed - ratings) / per_round), 1.0, 1e15));
}

std::string Claim(const SessionView& view) {
  const Progress& progress = view.standing->progress;
  if (view.tally.member_count <= view.settings.group_size)
    return "The roster fits one group, so there is nothing to decide.";
  const std::string odds =
      absl::StrCat("Converged: with probability at least ", Percent(1 - view.settings.delta), ", ");
  if (progress.shortfall) {
    return absl::StrCat(odds, "the groups served miss at most ",
                        Percent(view.settings.max_shortfall), " of the possible gain.");
  }
  return absl::StrFormat(
      "%sno two members whose scores differ by more than %.3g are in the wrong order.", odds,
      progress.tolerance);
}

std::string Trust(const Outlook& outlook) {
  const std::string gain = absl::StrFormat(
      " The best groups should score about %.3g more than random ones, which score %.3g.",
      outlook.expected_gain, outlook.random_value);
  switch (outlook.signal) {
    case Signal::kUnknown:
      return "The predictions have not been tested yet, so no gain is promised.";
    case Signal::kNone:
      return "So far the feedback cannot be predicted better than by chance, so no gain is "
             "promised.";
    case Signal::kWeak:
      return absl::StrCat("The signal is weak: who is in a group explains ",
                          Percent(std::max(0.0, *outlook.predictive_r2)),
                          " of how its ratings vary.", gain);
    case Signal::kClear:
      break;
  }
  return absl::StrCat("Who is in a group explains ", Percent(*outlook.predictive_r2),
                      " of how its ratings vary.", gain);
}

}  // namespace

absl::StatusOr<SessionView> ViewOf(const SessionRow& row) {
  ASSIGN_OR_RETURN(const Settings settings, Decode<Settings>(row.settings));
  return SessionView{.name = row.name,
                     .settings = settings,
                     .tally = {.member_count = row.member_count,
                               .round_count = row.last_round,
                               .feedback_count = row.feedback_count,
                               .converged = row.converged},
                     .create_time = row.create_time,
                     .update_time = row.update_time};
}

absl::StatusOr<SessionView> Describe(const Facts& facts, const Analysis& analysis,
                                     const Analyst::Checks& checks) {
  ASSIGN_OR_RETURN(SessionView view, ViewOf(facts.row));
  Standing& standing = view.standing.emplace(Standing{.progress = analysis.progress(),
                                                      .outlook = checks.outlook,
                                                      .noise = analysis.estimate()->noise(),
                                                      .rounds_to_go = RoundsToGo(facts, analysis),
                                                      .try_low_rank = checks.try_low_rank});
  const Stamp& fitted = analysis.stamp();
  if (fitted.basis < facts.stamp.basis || fitted.roster < facts.stamp.roster)
    standing.progress.converged = false;
  view.feedback_pending = fitted.basis >= facts.stamp.basis
                              ? std::max(0, facts.stamp.ratings - fitted.ratings)
                              : facts.row.feedback_count;
  view.tally.converged = standing.progress.converged;
  standing.summary =
      view.tally.converged
          ? Claim(view)
          : absl::StrCat("Still learning: ", HowFar(facts, analysis, standing.progress), ".");
  if (facts.row.feedback_count > 0) absl::StrAppend(&standing.summary, " ", Trust(checks.outlook));
  if (checks.try_low_rank) {
    absl::StrAppend(&standing.summary,
                    " One score a member does not fit this feedback: the low-rank model predicts "
                    "it clearly better.");
  }
  return view;
}

std::string HowFar(const Facts& facts, const Analysis& analysis, const Progress& progress) {
  std::string text =
      absl::StrFormat("after %d round(s) and %d rating(s), confidence is %s of the %s needed",
                      facts.row.last_round, facts.row.feedback_count, Percent(progress.confidence),
                      Percent(1 - analysis.record().settings.delta));
  if (const std::optional<int64_t> rounds = RoundsToGo(facts, analysis); rounds > 0) {
    absl::StrAppend(&text, ", with about ", *rounds, " round(s) to go");
  }
  if (progress.confounded) {
    absl::StrAppend(&text,
                    "; the groups so far cannot tell some members' scores from others', as when a "
                    "couple always rides together or every car has one driver");
  }
  return text;
}

}  // namespace partita
