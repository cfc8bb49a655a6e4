#include "core/learn/models/adaptive/adaptive_model.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "core/learn/estimate/shortfall.h"
#include "core/learn/models/adaptive/adaptive_evaluator.h"
#include "core/learn/models/adaptive/effects.h"
#include "core/learn/models/low_rank/low_rank_model.h"
#include "core/learn/models/low_rank/rank_selection.h"
#include "core/learn/models/score/score_model.h"

namespace partita::learn {
namespace {

// Proposals take this share of a draw of the members. Changing pools do most of the exploring.
constexpr double kProposalSpread = 0.2;
// Tastes start at this rank. On large data, looking for them costs as much as the rest of the fit,
// so it is done only if each member has been in enough groups for there to be a fair chance.
constexpr int kLeastTasteRank = 3;
constexpr int kMostGroupsAlwaysSearched = 100'000;
constexpr int kGroupsEachToSearchLargeData = 30;
// If the noise is less than this share of the ratings' variance, there is no room for tastes.
constexpr double kNoiseThatCanHideTastes = 0.1;
// The draws hold the doubt about each effect, and this adds some for whatever the equation leaves
// out. It is a judgement, which the coverage of the forecast in the eight worlds checks.
constexpr Belief kShareOfGainThatIsReal = {1, 0.25};

// What the estimates that follow from one fit share.
struct Fitted {
  RowIndex rows;
  AdaptiveFit fit;
  bool complete = false;  // Whether no tastes, or no further ones, are likely to turn up.
};

class AdaptiveEstimate final : public Estimate {
 public:
  AdaptiveEstimate(Fitted fitted, EstimatePtr tastes, const AttributeTablePtr& table)
      : fitted_(std::make_shared<const Fitted>(std::move(fitted))),
        fit_(fitted_->fit),
        tastes_(std::move(tastes)),
        table_(table),
        columns_(fit_.coding.ColumnsIn(*table)) {}

  Belief Score(int member) const override {
    const MemberBelief belief = InputsFor({&member, 1}).members[0];
    const CompanyWeights weights(fit_.form.has_raters ? fit_.shared[kOwnCompany] : 1,
                                 std::max<size_t>(2, std::lround(fit_.form.mean_size)));
    const Curve curve(fit_.shared[kBend], weights.other * belief.effect);
    const double latent = fit_.shared[kLevel] + curve.value();
    return {fit_.scale.Expected(latent, 0), fit_.scale.Slope(latent, 0) * curve.slope() *
                                                std::abs(weights.other) *
                                                std::sqrt(belief.effect_variance)};
  }

  std::optional<double> Leniency(int member) const override {
    if (!fit_.form.has_raters) return std::nullopt;
    const double level = fit_.shared[kLevel];
    return fit_.scale.Expected(level + InputsFor({&member, 1}).members[0].leniency, 0) -
           fit_.scale.Expected(level, 0);
  }

  Belief Happiness(Members group) const override { return RatingBy(Rating::kNobody, group); }

  Belief RatingBy(int rater, Members group) const override {
    AdaptiveEvaluator::Inputs inputs = InputsFor(group);
    if (tastes_ != nullptr) inputs.tastes = tastes_->Expected(group);
    const double taste_doubt = tastes_ != nullptr ? tastes_->Happiness(group).stddev : 0;
    return AdaptiveEvaluator(std::move(inputs))
        .Predict(Range(group.size()), PositionOf(rater, group), taste_doubt * taste_doubt);
  }

  double noise() const override {
    const double variance = tastes_ != nullptr ? std::pow(tastes_->noise(), 2) : fit_.scale.noise();
    return fit_.scale.Scatter(fit_.shared[kLevel], variance) * std::sqrt(fit_.weight_unit);
  }

  EvaluatorPtr Expected(Members members) const override {
    AdaptiveEvaluator::Inputs inputs = InputsFor(members);
    if (tastes_ != nullptr) inputs.tastes = tastes_->Expected(members);
    return ForSearch(std::move(inputs));
  }

  EvaluatorPtr Draw(Members members, double spread, Random& random) const override {
    AdaptiveEvaluator::Inputs inputs = DrawMembers(members, spread, random);
    if (tastes_ != nullptr) inputs.tastes = tastes_->Draw(members, spread, random);
    // Tastes were fitted around the shared coefficients as they are, and carry the doubt
    // themselves.
    for (int c = kBend; c < std::ssize(inputs.shared) && tastes_ == nullptr; ++c) {
      const double bias = c == kBend ? fit_.impartial_bend.mean - fit_.shared[c] : 0;
      inputs.shared[c] +=
          spread *
          (bias + std::sqrt(fit_.covariance[c * (inputs.shared.size() + 1)]) * random.Normal());
    }
    return ForSearch(std::move(inputs));
  }

  // A draw of the shared coefficients would now sort and now mix, and all groups teach about them
  // anyway.
  EvaluatorPtr ForProposal(Members members, Random& random) const override {
    AdaptiveEvaluator::Inputs inputs = DrawMembers(members, kProposalSpread, random);
    if (tastes_ != nullptr) inputs.tastes = tastes_->ForProposal(members, random);
    return ForSearch(std::move(inputs));
  }

  Belief ShareOfGainThatIsReal() const override { return kShareOfGainThatIsReal; }

  std::vector<std::string> Effects() const override {
    return DescribeEffects(fit_, tastes_ != nullptr);
  }

  Convergence TestConvergence(Members members, const Settings& settings) const override {
    return Shortfall(*this, members, settings, Understatement()).Test(fitted_->complete);
  }

  std::optional<double> GrowthToConverge(Members members, const Settings& settings) const override {
    return Shortfall(*this, members, settings, Understatement()).Growth(fitted_->complete);
  }

  EstimatePtr After(std::span<const Observation> observations) const override {
    auto later = std::make_shared<AdaptiveEstimate>(*this);
    later->updates_ = std::make_shared<Updates>(*updates_);
    std::vector<Observation> residuals;
    for (const Observation& item : observations) later->Update(item, residuals);
    if (tastes_ != nullptr) later->tastes_ = tastes_->After(residuals);
    return later;
  }

  EstimatePtr WithAttributes(const AttributeTablePtr& table) const override {
    if (table == table_ || fit_.coding.size() == 0) return nullptr;
    auto later = std::make_shared<AdaptiveEstimate>(*this);
    later->table_ = table;
    later->columns_ = fit_.coding.ColumnsIn(*table);
    return later;
  }

 private:
  // By member: how far the observations since the fit have moved the means and the variances.
  using Updates = absl::flat_hash_map<int, MemberBelief>;

  static int PositionOf(int rater, Members group) {
    return rater == Rating::kNobody
               ? AdaptiveEvaluator::kEveryone
               : static_cast<int>(std::find(group.begin(), group.end(), rater) - group.begin());
  }

  static EvaluatorPtr ForSearch(AdaptiveEvaluator::Inputs inputs) {
    auto evaluator = std::make_shared<AdaptiveEvaluator>(std::move(inputs));
    evaluator->PrepareForSearch();
    return evaluator;
  }

  double Understatement() const {
    return tastes_ != nullptr ? kLowRankWidening * kLowRankWidening : 1;
  }

  MemberBelief Newcomer(const float* codes) const {
    MemberBelief belief{fit_.effects.mean_deviation, fit_.effects.variance,
                        fit_.leniencies.mean_deviation, fit_.leniencies.variance};
    fit_.coding.ForEachTerm(codes, [&](int c, float factor) {
      belief.effect += factor * fit_.effects.coefficients[c];
      belief.leniency += factor * fit_.leniencies.coefficients[c];
    });
    return belief;
  }

  AdaptiveEvaluator::Inputs InputsFor(Members members) const {
    AdaptiveEvaluator::Inputs inputs{{fitted_, &fit_}, fit_.shared};
    inputs.members.reserve(members.size());
    inputs.codes.reserve(members.size() * columns_.size());
    for (const int member : members) {
      const size_t first_code = inputs.codes.size();
      fit_.coding.Encode(*table_, columns_, member, inputs.codes);
      const int row = fitted_->rows[member];
      MemberBelief& belief = inputs.members.emplace_back(
          row != RowIndex::kUnseen ? fit_.members[row]
                                   : Newcomer(inputs.codes.data() + first_code));
      if (const auto found = updates_->find(member); found != updates_->end()) {
        const MemberBelief& update = found->second;
        belief = {belief.effect + update.effect, belief.effect_variance + update.effect_variance,
                  belief.leniency + update.leniency,
                  belief.leniency_variance + update.leniency_variance};
      }
      // Tastes have a term for each member's own effect too, so they carry the doubt about it.
      if (tastes_ != nullptr) belief.effect_variance = 0;
    }
    return inputs;
  }

  AdaptiveEvaluator::Inputs DrawMembers(Members members, double spread, Random& random) const {
    AdaptiveEvaluator::Inputs inputs = InputsFor(members);
    for (MemberBelief& belief : inputs.members) {
      belief.effect += spread * std::sqrt(belief.effect_variance) * random.Normal();
      belief.leniency += spread * std::sqrt(belief.leniency_variance) * random.Normal();
      belief.effect_variance *= 1 - spread * spread;
      belief.leniency_variance *= 1 - spread * spread;
    }
    return inputs;
  }

  // A step of an assumed-density filter on the group's members. It also appends what the
  // observation leaves for the tastes to explain.
  void Update(const Observation& item, std::vector<Observation>& residuals) {
    const AdaptiveEvaluator::Inputs inputs = InputsFor(item.group);
    const int position =
        fit_.form.has_raters ? PositionOf(item.rater, item.group) : AdaptiveEvaluator::kEveryone;
    const AdaptiveEvaluator::Linearised view =
        AdaptiveEvaluator(inputs).Linearise(Range(item.group.size()), position);
    const Site site = fit_.scale.SiteOf(item.happiness, view.latent, view.variance);
    const double precision = site.precision * item.weight / fit_.weight_unit;
    const double total = 1 / precision + view.variance;
    // A rating that the stars only bound has a far mean and little precision, which is no surprise.
    const double most = kLargestSurprise * std::sqrt(total);
    const double miss = std::clamp(site.mean - view.latent, -most, most);
    residuals.push_back({item.group, item.rater, miss, precision * fit_.scale.noise()});
    for (size_t j = 0; j < item.group.size(); ++j) {
      const double on_effect = view.by_effect[j] * inputs.members[j].effect_variance;
      const double on_leniency = view.by_leniency[j] * inputs.members[j].leniency_variance;
      MemberBelief& update = (*updates_)[item.group[j]];
      update = {update.effect + on_effect * miss / total,
                update.effect_variance - on_effect * on_effect / total,
                update.leniency + on_leniency * miss / total,
                update.leniency_variance - on_leniency * on_leniency / total};
    }
  }

  std::shared_ptr<const Fitted> fitted_;
  const AdaptiveFit& fit_;
  EstimatePtr tastes_;  // It is null unless tastes were found.
  AttributeTablePtr table_;
  std::vector<int> columns_;
  std::shared_ptr<Updates> updates_ =
      std::make_shared<Updates>();  // Only After changes it, on a copy.
};

}  // namespace

EstimatePtr FitAdaptiveModel(const TrainingSet& data, const Record& record,
                             const StopSignal& stop) {
  std::optional<AdaptiveFit> fit =
      data.groups() > 0 ? FitAdaptive(data, *record.attributes, stop) : std::nullopt;
  if (!fit) return FitScoreModel(data, record, stop);
  Fitted fitted{data.index(), *std::move(fit)};
  const RobustGroupStats residuals = std::exchange(fitted.fit.residuals, {});
  const bool large = data.groups() > kMostGroupsAlwaysSearched &&
                     data.groups() < kGroupsEachToSearchLargeData * data.rows();
  EstimatePtr tastes;
  fitted.complete = large || fitted.fit.scale.noise() < kNoiseThatCanHideTastes;
  if (!large && residuals.SquaredSpread() > 0 && SupportsRank(data, kLeastTasteRank))
    tastes = FitTastes(data, residuals, record.settings.seed, stop, fitted.complete);
  return std::make_shared<AdaptiveEstimate>(std::move(fitted), std::move(tastes),
                                            record.attributes);
}

}  // namespace partita::learn
