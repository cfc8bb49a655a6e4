#include "server/session/queries/summary.h"

#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/measured_gain.h"

namespace partita::session {
namespace {

constexpr char kConfounded[] =
    "the groups so far cannot tell some members' scores from others', as when a couple always "
    "rides together or every car has one driver";

// Noise alone seldom makes predictions this much worse than the mean.
constexpr double kR2OfAChange = -0.1;

std::string Percent(double share) { return absl::StrFormat("%.3g%%", 100 * share); }

std::string Range(const Interval& interval) {
  return absl::StrFormat("95%% interval %.2g to %.2g", interval.low, interval.high);
}

std::string After(const api::SessionCounts& counts) {
  return absl::StrCat("after ", Counted(counts.round_count, "round"), " and ",
                      Counted(counts.feedback_count, "rating"));
}

std::string MeasuredGain(const api::SessionView& view) {
  const std::optional<Interval>& gain = view.status->validation.measured_gain;
  if (!gain)
    return view.settings.holdout > 0 ? "The holdout has too few ratings yet to measure a gain."
                                     : "";
  if (learn::ShowsHarm(gain)) {
    return absl::StrFormat(
        "Harm: the groups chosen for happiness are rated %.2g lower than the holdout's (%s). "
        "Switch to another model, or to the explore strategy.",
        -gain->value, Range(*gain));
  }
  if (gain->low <= 0)
    return absl::StrCat("The holdout shows neither a gain nor a loss so far (", Range(*gain), ").");
  return absl::StrFormat("Measured against the holdout, a rating is %.2g higher (%s).", gain->value,
                         Range(*gain));
}

std::string Forecast(const learn::ValidationReport& report) {
  if (report.signal == learn::Signal::kUnknown)
    return "The predictions have not been tested yet, so no gain is promised.";
  if (report.signal == learn::Signal::kNone)
    return "So far the feedback cannot be predicted better than by chance, so no gain has been "
           "shown.";
  const Interval gain = report.gain_interval.value_or(Interval());
  if (gain.low <= 0) {
    return absl::StrFormat(
        "In the model's forecast, no gain has been shown: the best groups may score %+.2g to %+.2g "
        "against random ones, which score %.3g.",
        gain.low, gain.high, report.random_value);
  }
  return absl::StrFormat(
      "The best groups should score about %.2g more than random ones (%s), which score %.3g.",
      report.expected_gain, Range(gain), report.random_value);
}

std::string ShareOfPossible(const learn::ValidationReport& report) {
  if (!report.share_of_possible || report.signal < learn::Signal::kWeak) return "";
  return absl::StrFormat(
      "If the model is right, that is about %.0f%% of what perfect knowledge would gain. Small "
      "pools and few candidates leave less to choose from, and gain less.",
      100 * *report.share_of_possible);
}

std::string Progress(const api::SessionView& view) {
  const learn::Convergence& convergence = view.status->convergence;
  if (!view.counts.converged) {
    if (view.settings.strategy != learn::StrategyKind::kEarn)
      return absl::StrCat(
          "Still learning: ",
          HowFar(view.counts, view.settings, convergence, view.status->rounds_to_go), ".");
    if (view.counts.feedback_count == 0) return "There are no ratings yet.";
    return absl::StrCat("It goes on learning ", After(view.counts),
                        convergence.confounded ? "; " : "",
                        convergence.confounded ? kConfounded : "", ".");
  }
  if (view.settings.FitOneGroup(view.counts.member_count))
    return "The roster fits one group, so there is nothing to decide.";
  const std::string odds =
      absl::StrCat("Converged: with probability at least ", Percent(1 - view.settings.delta), ", ");
  if (convergence.shortfall) {
    return absl::StrCat(odds, "the groups served miss at most ",
                        Percent(view.settings.max_shortfall), " of the possible gain.");
  }
  return absl::StrFormat(
      "%sno two members whose scores differ by more than %.3g are in the wrong order.", odds,
      convergence.tolerance);
}

std::string Predictions(const learn::ValidationReport& report) {
  if (report.signal < learn::Signal::kWeak) return "";
  return absl::StrCat(report.signal == learn::Signal::kWeak ? "The signal is weak: who" : "Who",
                      " is in a group explains ",
                      Percent(std::max(0.0, report.predictive_r2.value_or(0))),
                      " of how its ratings vary",
                      report.r2_is_unsteady
                          ? ", but that figure is unsteady, and may not hold for the next ratings."
                          : ".");
}

std::string AgainstTheCurve(const learn::Settings& settings) {
  return absl::StrCat(
      "The ratings are clearly against the model's curve, as when most are five stars, so putting "
      "like with like would do harm",
      settings.strategy == learn::StrategyKind::kEarn ? ". Proposals are random instead." : ".");
}

}  // namespace

std::string Summarise(const api::SessionView& view, bool misleads) {
  const api::LearningStatus& status = *view.status;
  const learn::ValidationReport& report = status.validation;
  if (view.counts.feedback_count == 0) return Progress(view);
  const std::string forecast = misleads ? AgainstTheCurve(view.settings) : Forecast(report);
  std::vector<std::string> sentences;
  if (view.settings.strategy == learn::StrategyKind::kEarn) {
    sentences = {MeasuredGain(view), forecast, misleads ? "" : ShareOfPossible(report),
                 Progress(view), Predictions(report)};
  } else {
    sentences = {Progress(view), Predictions(report), forecast};
    sentences.insert(learn::ShowsHarm(report.measured_gain) ? sentences.begin() : sentences.end(),
                     MeasuredGain(view));
  }
  if (!status.effects.empty())
    sentences.push_back(
        absl::StrCat("It has found that ", absl::StrJoin(status.effects, "; "), "."));
  if (report.predictive_r2.value_or(0) < kR2OfAChange && !view.settings.half_life)
    sentences.emplace_back(
        "The latest ratings go against the earlier ones; if people change, set a half_life.");
  if (report.leniency_is_mixed_in)
    sentences.emplace_back(
        "Some raters are more lenient than others, and this model mixes that leniency into their "
        "scores.");
  if (status.wild_count > 0)
    sentences.push_back(
        absl::StrCat("The fit leaves out ", Counted(status.wild_count, "rating"), " as wild."));
  if (status.suggested_model)
    sentences.emplace_back(learn::AllModels()[static_cast<int>(*status.suggested_model)].advice);
  std::erase(sentences, "");
  return absl::StrJoin(sentences, " ");
}

std::string HowFar(const api::SessionCounts& counts, const learn::Settings& settings,
                   const learn::Convergence& convergence, std::optional<int64_t> rounds_to_go) {
  std::string text =
      absl::StrCat(After(counts), ", confidence is ", Percent(convergence.confidence), " of the ",
                   Percent(1 - settings.delta), " needed");
  if (rounds_to_go > 0)
    absl::StrAppend(&text, ", with about ", Counted(*rounds_to_go, "round"), " to go");
  if (convergence.confounded) absl::StrAppend(&text, "; ", kConfounded);
  return text;
}

}  // namespace partita::session
