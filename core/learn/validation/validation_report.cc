#include "core/learn/validation/validation_report.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/estimate/posterior_simulator.h"
#include "core/learn/models/low_rank/low_rank_model.h"
#include "core/learn/models/score/score_model.h"
#include "core/learn/strategies/strategy.h"

namespace partita {
namespace {

constexpr int kFewestTestGroups = 4;
constexpr double kSignificant = 3;  // Standard errors: chance gets there once in 700 tries.
constexpr double kClearR2 = 0.1;
constexpr double kClearlyLessError = 0.02;
constexpr int kPlays = 12;
constexpr int kFewestRatingsEachForTastes = 4;
constexpr int kMostRatingsForTastes = 500'000;

// The latest fifth of a record's ratings, and the rest.
class Exam {
 public:
  explicit Exam(const Record& record)
      : record_(record),
        order_(record.InOrderOfTime()),
        split_(FindSplit()),
        questions_(record, std::span(order_).subspan(split_)),
        member_of_(questions_.rows()) {
    for (int member = 0; member < std::ssize(record.keys); ++member) {
      if (const int row = questions_.index()[member]; row != RowIndex::kUnseen)
        member_of_[row] = member;
    }
  }

  bool fair() const { return split_ > 0 && questions_.groups() >= kFewestTestGroups; }
  const Evidence& questions() const { return questions_; }

  Evidence Lessons() const { return {record_, std::span(order_).first(split_)}; }

  // What `model` predicts for each test group, having seen only the lessons.
  std::vector<double> Sit(Model model, const Evidence& lessons, const StopSignal& stop) const {
    const EstimatePtr estimate = model(lessons, record_, stop);
    std::vector<double> answers;
    for (int g = 0; g < questions_.groups(); ++g) {
      Group group;
      for (const int row : questions_.RowsOf(g)) group.push_back(member_of_[row]);
      answers.push_back(estimate->Happiness(group).mean);
    }
    return answers;
  }

 private:
  // Ratings of one meeting stay on one side.
  size_t FindSplit() const {
    size_t split = order_.size() * 4 / 5;
    for (; split > 0; --split) {
      const Rating& before = record_.ratings[order_[split - 1]];
      const Rating& after = record_.ratings[order_[split]];
      if (before.time != after.time || before.members != after.members) break;
    }
    return split;
  }

  const Record& record_;
  std::vector<int> order_;
  size_t split_;
  Evidence questions_;
  std::vector<int> member_of_;  // By row of the questions.
};

// How many standard errors the weighted correlation of answers and outcomes lies above zero.
double Significance(const std::vector<double>& answers, const Totals& outcomes) {
  const Totals predicted{outcomes.weights, answers};
  const double mean_answer = predicted.Mean();
  const double mean_outcome = outcomes.Mean();
  double joint = 0;
  for (size_t g = 0; g < answers.size(); ++g) {
    joint += outcomes.weights[g] * (answers[g] - mean_answer) * (outcomes.means[g] - mean_outcome);
  }
  const double spreads =
      predicted.SquaredSpread() * Totals{outcomes.weights, outcomes.means}.SquaredSpread();
  if (spreads <= 0) return 0;
  const double freedom = std::min(static_cast<double>(answers.size()), outcomes.count) - 2;
  if (freedom < 1) return 0;
  const double r = std::clamp(joint / std::sqrt(spreads), -1 + 1e-12, 1 - 1e-12);
  return NormalScoreOfT(r * std::sqrt(freedom / (1 - r * r)), freedom);
}

void Grade(const Record& record, const StopSignal& stop, Outlook& outlook) {
  const Exam exam(record);
  if (!exam.fair()) return;
  const Evidence lessons = exam.Lessons();
  const std::vector<double> answers =
      exam.Sit(Strategy::For(record.settings).ModelFor(record.settings), lessons, stop);
  const Totals outcomes = SumUp(exam.questions(), answers);
  const double spread =
      outcomes.SquaredError(std::vector<double>(answers.size(), SumUp(lessons).Mean()));
  const double r2 = spread > 0 ? 1 - outcomes.SquaredError(answers) / spread : 0;
  outlook.predictive_r2 = r2;
  outlook.signal = Significance(answers, outcomes) < kSignificant ? Signal::kNone
                   : r2 < kClearR2                                ? Signal::kWeak
                                                                  : Signal::kClear;
}

}  // namespace

Outlook LookAhead(const Record& record, const Estimate& estimate, const StopSignal& stop) {
  Outlook outlook;
  if (record.ratings.standing() == 0) return outlook;
  Grade(record, stop, outlook);
  Rehearsal rehearsal(estimate, record.roster, record.settings);
  double gain = 0;
  for (int i = 0; i < kPlays; ++i) {
    const Rehearsal::Outcome outcome = rehearsal.Play();
    outlook.random_value += outcome.random / kPlays;
    gain += (outcome.served - outcome.random) / kPlays;
  }
  if (outlook.signal >= Signal::kWeak) outlook.expected_gain = std::max(0.0, gain);
  return outlook;
}

bool LowRankWouldDoBetter(const Record& record, const StopSignal& stop) {
  const int ratings = record.ratings.standing();
  if (record.settings.model != ModelKind::kScores || ratings > kMostRatingsForTastes ||
      ratings < kFewestRatingsEachForTastes * std::ssize(record.roster)) {
    return false;
  }
  const Exam exam(record);
  if (!exam.fair()) return false;
  const Evidence lessons = exam.Lessons();
  const std::vector<double> by_scores = exam.Sit(FitScoreModel, lessons, stop);
  const std::vector<double> by_tastes = exam.Sit(FitLowRankModel, lessons, stop);
  const Totals outcomes = SumUp(exam.questions(), by_scores);
  Moments lead;
  for (size_t g = 0; g < by_scores.size(); ++g) {
    lead.Add(outcomes.weights[g] * (std::pow(outcomes.means[g] - by_scores[g], 2) -
                                    std::pow(outcomes.means[g] - by_tastes[g], 2)));
  }
  return lead.ZScore() > kSignificant &&
         outcomes.SquaredError(by_tastes) <
             (1 - kClearlyLessError) * outcomes.SquaredError(by_scores);
}

}  // namespace partita
