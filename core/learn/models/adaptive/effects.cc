#include "core/learn/models/adaptive/effects.h"

#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace partita::learn {
namespace {

// The test of whether members differ is approximate, so it must pass by more than the usual margin.
constexpr double kClearlyDifferent = 5;
// A bend of less than this, for each standard deviation of the members, is not worth a mention.
constexpr double kSlightBend = 0.04;

void AddAttributeEffects(const AdaptiveFit& fit, std::vector<std::string>& effects) {
  for (int a = 0; a < fit.coding.size(); ++a) {
    const std::string name = Quoted(fit.coding.attributes()[a].name);
    if (fit.effects.probabilities[a] > kProbabilityToReport)
      effects.push_back(name + " says something of how good someone's company is");
    if (fit.leniencies.probabilities[a] > kProbabilityToReport)
      effects.push_back(name + " says something of how someone rates");
    bool has_pairs = false;
    for (int m = 0; m < std::ssize(fit.form.matches); ++m) {
      const MatchTerm& term = fit.form.matches[m];
      const int c = fit.form.first_match() + m;
      if (term.attribute != a || fit.probabilities[c] <= kProbabilityToReport) continue;
      if (term.kind != MatchTerm::Kind::kPair) {
        effects.push_back(absl::StrCat("people prefer companions who are ",
                                       fit.shared[c] < 0 ? "like" : "unlike", " them in ", name));
      } else if (!std::exchange(has_pairs, true)) {
        effects.push_back("some values of " + name + " suit each other better than others");
      }
    }
  }
}

}  // namespace

std::vector<std::string> DescribeEffects(const AdaptiveFit& fit, bool has_tastes) {
  std::vector<std::string> effects;
  if (fit.effects.explained > kClearlyDifferent)
    effects.emplace_back("some members are better company than others");
  if (fit.effects.far_below > 1)
    effects.emplace_back("a few members are far worse company than the rest");
  if (fit.leniencies.explained > kClearlyDifferent)
    effects.emplace_back("some raters are more lenient than others");
  if (std::abs(fit.impartial_bend.mean) >
      kSignificant * fit.impartial_bend.stddev + kSlightBend / std::sqrt(fit.effects.variance)) {
    effects.emplace_back(fit.impartial_bend.mean > 0
                             ? "good company counts for more among other good company"
                             : "good company counts for more among poor company");
  }
  if (fit.scale.is_ordinal())
    effects.push_back(absl::StrCat("ratings come in ", fit.scale.levels(), " steps"));
  for (int term = 0; term < fit.form.size_terms(); ++term) {
    if (fit.probabilities[kFirstSizeTerm + term] <= kProbabilityToReport) continue;
    effects.emplace_back(term > 0                         ? "the size of a group matters"
                         : fit.shared[kFirstSizeTerm] < 0 ? "larger groups are rated lower"
                                                          : "larger groups are rated higher");
    break;
  }
  if (std::any_of(fit.probabilities.begin() + fit.form.first_drift(),
                  fit.probabilities.begin() + fit.form.first_match(),
                  [](double probability) { return probability > kProbabilityToReport; }))
    effects.emplace_back("the general level of the ratings has changed over time");
  AddAttributeEffects(fit, effects);
  if (has_tastes)
    effects.emplace_back("members have tastes in each other that nothing else explains");
  return effects;
}

}  // namespace partita::learn
