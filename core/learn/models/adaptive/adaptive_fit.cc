#include "core/learn/models/adaptive/adaptive_fit.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "core/learn/models/adaptive/adaptive_design.h"
#include "core/learn/models/adaptive/residuals.h"
#include "core/learn/models/adaptive/variance_propagation.h"
#include "core/math/conjugate_gradient.h"

namespace partita::learn {
namespace {

using Eigen::ArrayXd;
using Eigen::MatrixXd;

// The spreads of the members' effects and leniencies at the start, and of one imagined member.
constexpr double kFirstEffectSpread = 1;
constexpr double kLeastEffectSpread = 0.5;
constexpr double kFirstLeniencySpread = 0.3;
constexpr double kLeastLeniencySpread = 0.05;

// The bend's prior, for each standard deviation of the members' effects. The paper's curve has the
// scores' standard deviation over their mean, which is 0.1 to 0.5 in its own examples. The
// impartial prior has mean 0.
constexpr Belief kBendPrior = {0.15, 0.12};
constexpr double kImpartialBendStddev = 0.3;
constexpr Belief kOwnCompanyPrior = {0.7, 0.5};
// The level is left nearly free. The other shared coefficients start at this precision.
constexpr double kLevelPrecision = 0.1;
constexpr double kFirstPrecision = 25;

// The bend and the own company mean nothing until the members' effects are roughly known. Then one
// step changes them by at most these amounts, within which the linear problem is a fair guide.
constexpr int kStepsBeforeBending = 2;
constexpr double kLongestBendStep = 0.2;
constexpr double kLongestLevelStep = 0.5;
constexpr double kLongestOwnCompanyStep = 0.3;
// Pairs of categories are looked for once the other effects have taken what is theirs.
constexpr int kStepsBeforePairs = 5;

// A fit ends when a step moves the members by less than this many standard deviations each, and the
// spread and the noise by less than this share.
constexpr double kSettledMembers = 0.03;
constexpr double kSettledSpreads = 0.01;
// It also ends after a number of steps, each with a number of iterations. Both are cut on large
// data, to visit about so many ratings in all.
constexpr double kMostSteps = 30;
constexpr double kFewestSteps = 10;
constexpr double kRatingsForSteps = 6e6;
constexpr double kMostIterations = 60;
constexpr double kFewestIterations = 7;
constexpr double kRatingsForIterations = 4e6;
// The share of the squared residual that may be left: of a step, and of the bend's variance.
constexpr double kStepTolerance = 1e-3;
constexpr double kVarianceTolerance = 1e-6;
// Gauss-Newton steps carry no guarantee. A fit has gone astray if its left-out predictions make
// this many times the squared error of a constant, beyond what chance does to a few ratings.
constexpr double kErrorOfAFitAstray = 1.25;
constexpr double kRatingsOfChance = 30;
// The scale and the shared coefficients' covariance are taken from a sample of this many ratings.
constexpr size_t kSampleSize = 50'000;

// Holds back a coefficient whose steps swing to and fro (Levenberg, 1944).
struct Damping {
  // A swing doubles the damping. It wears off more slowly, so that the swing does not start again.
  static constexpr double kKeptAfterACalmStep = 0.8;

  void Follow(double step, double usual_precision) {
    const bool swings = step * last_step < 0 && std::abs(step) > std::abs(last_step) / 2;
    precision = swings ? 2 * precision + usual_precision / 2 : kKeptAfterACalmStep * precision;
    last_step = step;
  }

  double precision = 0;
  double last_step = 0;
};

class Fitter {
 public:
  // Unless it `bends`, the curve stays straight and the own company stays at its prior.
  Fitter(const TrainingSet& data, const AttributeTable& attributes, bool bends)
      : data_(data),
        bends_(bends),
        count_(data.examples().size()),
        weights_(Trust(data)),
        fit_{.coding = {attributes, data},
             .scale = {data.examples(), NormaliseWeights(), data.rows()},
             .weight_unit = weight_unit_},
        codes_(CodesOf(attributes)),
        design_(data, fit_.coding, codes_),
        effects_(fit_.coding, codes_, data.rows(), kFirstEffectSpread, kLeastEffectSpread),
        leniencies_(fit_.coding, codes_, data.rows(), kFirstLeniencySpread, kLeastLeniencySpread),
        x_(ArrayXd::Zero(2 * effects_.unknowns() + design_.form().coefficients())),
        shared_priors_(design_.form().coefficients(), kFirstPrecision) {
    Shared()[kOwnCompany] = kOwnCompanyPrior.mean;
    shared_priors_[kLevel] = kLevelPrecision;
    shared_priors_[kOwnCompany] = std::pow(kOwnCompanyPrior.stddev, -2);
    design_.MoveTo(View(std::as_const(x_)));
    for (size_t n = 0; n < count_; ++n) SetSite(n, 0, 1 - fit_.scale.noise(), 1);
  }

  // Gives nothing if the fit has gone astray.
  std::optional<AdaptiveFit> Run(const StopSignal& stop) && {
    const double steps =
        std::clamp(kRatingsForSteps / static_cast<double>(count_), kFewestSteps, kMostSteps);
    PropagateVariances();
    for (step_ = 0; step_ < steps && (step_ == 0 || !stop.Stopped()); ++step_) {
      const double moved = StepMeans();
      if (step_ == kStepsBeforePairs) AddPairTerms();
      PropagateVariances();
      const double spreads = std::max(effects_.Update(Part(x_, 0)), UpdateSites());
      if (design_.form().has_raters) leniencies_.Update(Part(x_, 1));
      if (step_ > kStepsBeforePairs && moved < kSettledMembers && spreads < kSettledSpreads) break;
    }
    if (!PredictsSoundly()) return std::nullopt;
    StepMeans();
    Summarise();
    return std::move(fit_);
  }

 private:
  // The unknowns are the effects' with their attributes, the leniencies' with theirs, and the
  // shared.
  template <typename Array>
  auto Part(Array& array, int index) const
      -> std::span<std::remove_reference_t<decltype(*array.data())>> {
    const int size = effects_.unknowns();
    return {array.data() + index * size,
            static_cast<size_t>(index < 2 ? size : array.size() - 2 * size)};
  }

  template <typename Array>
  auto View(Array& array) const -> Unknowns<std::remove_reference_t<decltype(*array.data())>> {
    return {Part(array, 0), Part(array, 1), Part(array, 2)};
  }

  bool Bending() const { return bends_ && step_ >= kStepsBeforeBending; }

  std::span<double> Shared() { return Part(x_, 2); }

  // Turns trust into each rating's whole weight, on a scale on which the given weights average 1.
  const std::vector<float>& NormaliseWeights() {
    double count = 0;
    double total = 0;
    for (size_t n = 0; n < count_; ++n) {
      weights_[n] *= data_.examples()[n].fade;
      count += weights_[n];
      total += static_cast<double>(weights_[n]) * data_.examples()[n].weight;
    }
    weight_unit_ = total / count;
    for (size_t n = 0; n < count_; ++n)
      weights_[n] *= static_cast<float>(data_.examples()[n].weight / weight_unit_);
    return weights_;
  }

  std::vector<float> CodesOf(const AttributeTable& attributes) const {
    const std::vector<int> columns = fit_.coding.ColumnsIn(attributes);
    std::vector<float> codes;
    for (int row = 0; row < data_.rows(); ++row)
      fit_.coding.Encode(attributes, columns, data_.MemberAt(row), codes);
    return codes;
  }

  void SetSite(size_t n, double latent, double variance, double share) {
    Site& site = design_.ratings()[n].site;
    site = weights_[n] == 0 ? Site()
                            : fit_.scale.SiteOf(data_.examples()[n].happiness, latent, variance);
    site.precision *= static_cast<float>(weights_[n] * share);
  }

  void AddPairTerms() {
    design_.AddPairTerms();
    x_.conservativeResizeLike(
        ArrayXd::Zero(2 * effects_.unknowns() + design_.form().coefficients()));
    shared_priors_.resize(design_.form().coefficients(), 1);
    covariance_.resize(0, 0);
  }

  double EffectSpread() {
    Moments effects;
    double doubt = 0;
    for (int row = 0; row < data_.rows(); ++row) {
      effects.Add(x_[row]);
      doubt += effects_.PosteriorVariance(row) / data_.rows();
    }
    return std::sqrt(std::pow(effects.stddev(), 2) + doubt);
  }

  void PropagateVariances() {
    const Unknowns<const double> x = View(std::as_const(x_));
    on_shared_ = learn::PropagateVariances(data_, x, design_, effects_, leniencies_);
  }

  static double LeftOutMean(const AdaptiveDesign::Rating& rating) {
    return rating.latent -
           rating.left_out_variance * rating.site.precision * (rating.site.mean - rating.latent);
  }

  size_t SampleStride() const { return 1 + count_ / kSampleSize; }

  // Returns how far the scale moved.
  double UpdateSites() {
    std::vector<RatingScale::LeftOut> sample;
    for (size_t n = 0; n < count_; n += SampleStride()) {
      const TrainingSet::Example& seen = data_.examples()[n];
      const AdaptiveDesign::Rating& rating = design_.ratings()[n];
      const auto weight = static_cast<float>(seen.weight / weight_unit_);
      if (weights_[n] > 0)
        sample.push_back({seen.happiness, static_cast<float>(LeftOutMean(rating)),
                          rating.left_out_variance, weight, weights_[n] / weight});
    }
    const double moved = fit_.scale.Improve(sample);
    const double within_meeting = ResidualCorrelation(data_, design_, /*of_one_meeting=*/true);
    const double between_meetings = ResidualCorrelation(data_, design_, /*of_one_meeting=*/false);
    size_t first = 0;
    for (int g = 0; g < data_.groups(); ++g) {
      const size_t in_group = data_.ExamplesOf(g).size();
      for (const size_t last = first + in_group; first < last;) {
        size_t end = first + 1;
        while (end < last && data_.examples()[end].shares_meeting) ++end;
        const double share = 1 / (1 + within_meeting * static_cast<double>(end - first - 1) +
                                  between_meetings * static_cast<double>(in_group - (end - first)));
        for (; first < end; ++first)
          SetSite(first, LeftOutMean(design_.ratings()[first]),
                  design_.ratings()[first].left_out_variance, share);
      }
    }
    return moved;
  }

  bool PredictsSoundly() {
    Moments ratings;
    double error = 0;
    for (size_t n = 0; n < count_; n += SampleStride()) {
      const AdaptiveDesign::Rating& rating = design_.ratings()[n];
      if (!std::isfinite(LeftOutMean(rating))) return false;
      // The ratings that count for little may well be predicted badly.
      if (weights_[n] < 0.5) continue;
      ratings.Add(data_.examples()[n].happiness);
      error += std::pow(data_.examples()[n].happiness -
                            fit_.scale.Expected(LeftOutMean(rating), rating.left_out_variance),
                        2);
    }
    return x_.allFinite() &&
           (!bends_ || error <= kErrorOfAFitAstray * (ratings.count() + kRatingsOfChance) *
                                    std::pow(ratings.stddev(), 2));
  }

  // Weighs the sizes' and the matches' terms by the last step's result, and then works out the
  // shared coefficients' covariance. Doubt about the members counts as noise in it.
  void UpdateSharedPriors() {
    const int width = design_.form().coefficients();
    fit_.probabilities.resize(width);
    for (int c = kFirstSizeTerm; c < covariance_.rows(); ++c) {
      const Likelihood own{std::max(0.0, 1 / covariance_(c, c) - shared_priors_[c]),
                           Shared()[c] / covariance_(c, c)};
      const Relevance relevance = Weigh({&own, 1});
      shared_priors_[c] = 1 / relevance.variance;
      fit_.probabilities[c] = relevance.probability;
    }
    spread_ = EffectSpread();
    shared_priors_[kBend] = std::pow(spread_ / kBendPrior.stddev, 2);
    MatrixXd scaled(width, (count_ + SampleStride() - 1) / SampleStride());
    for (size_t n = 0, column = 0; n < count_; n += SampleStride(), ++column) {
      const AdaptiveDesign::Rating& rating = design_.ratings()[n];
      const double precision =
          rating.site.precision / (1 + rating.site.precision * rating.left_out_variance);
      for (int c = 0; c < width; ++c)
        scaled(c, static_cast<int>(column)) =
            design_.Features(n)[c] * std::sqrt(precision * static_cast<double>(SampleStride()));
    }
    MatrixXd information = scaled * scaled.transpose();
    for (int c = 0; c < width; ++c)
      information(c, c) = information(c, c) * (1 + 1e-9) + shared_priors_[c];
    information(kBend, kBend) += on_shared_.bend.precision;
    information(kOwnCompany, kOwnCompany) += on_shared_.own_company.precision;
    covariance_ = information.llt().solve(MatrixXd::Identity(width, width));
  }

  // Solves H d = `residual`, where H is the posterior's precision.
  ArrayXd Solve(ArrayXd residual, double share_left) {
    const auto multiply = [&](const ArrayXd& v) {
      ArrayXd product = ArrayXd::Zero(v.size());
      design_.AddProduct(View(v), View(product));
      effects_.AddProduct(Part(v, 0), Part(product, 0));
      leniencies_.AddProduct(Part(v, 1), Part(product, 1));
      for (size_t c = 0; c < shared_priors_.size(); ++c)
        Part(product, 2)[c] += shared_priors_[c] * Part(v, 2)[c];
      Part(product, 2)[kBend] +=
          (on_shared_.bend.precision + bend_damping_.precision) * Part(v, 2)[kBend];
      Part(product, 2)[kOwnCompany] +=
          (on_shared_.own_company.precision + own_company_damping_.precision) *
          Part(v, 2)[kOwnCompany];
      return product;
    };
    const auto precondition = [&](const ArrayXd& v) {
      ArrayXd result(v.size());
      effects_.Precondition(Part(v, 0), Part(result, 0));
      leniencies_.Precondition(Part(v, 1), Part(result, 1));
      result.tail(covariance_.rows()) = covariance_ * v.tail(covariance_.rows()).matrix();
      if (!Bending()) Part(result, 2)[kBend] = Part(result, 2)[kOwnCompany] = 0;
      return result;
    };
    const double tolerance = share_left * std::min(Dot(precondition(residual), residual),
                                                   static_cast<double>(data_.rows()));
    const double iterations = std::clamp(kRatingsForIterations / static_cast<double>(count_),
                                         kFewestIterations, kMostIterations);
    ArrayXd step = ArrayXd::Zero(residual.size());
    ConjugateGradient(multiply, precondition, std::move(residual), tolerance,
                      static_cast<int>(iterations), step);
    return step;
  }

  // Returns how far the members' effects moved, in standard deviations each.
  double StepMeans() {
    for (size_t n = 0; n < count_ && !Bending(); ++n)
      design_.Features(n)[kBend] = design_.Features(n)[kOwnCompany] = 0;
    UpdateSharedPriors();
    ArrayXd gradient = ArrayXd::Zero(x_.size());
    design_.AddGradient(View(gradient));
    effects_.AddGradient(Part(x_, 0), Part(gradient, 0));
    leniencies_.AddGradient(Part(x_, 1), Part(gradient, 1));
    for (int c = 0; c < std::ssize(shared_priors_); ++c) {
      const double usual = c == kBend         ? kBendPrior.mean / spread_
                           : c == kOwnCompany ? kOwnCompanyPrior.mean
                                              : 0;
      Part(gradient, 2)[c] -= shared_priors_[c] * (Shared()[c] - usual);
    }
    Part(gradient, 2)[kBend] += on_shared_.bend.pull;
    Part(gradient, 2)[kOwnCompany] += on_shared_.own_company.pull;
    ArrayXd step = Solve(std::move(gradient), kStepTolerance);
    if (!step.allFinite()) return 0;
    step /= std::max({1.0, std::abs(Part(step, 2)[kBend]) * spread_ / kLongestBendStep,
                      std::abs(Part(step, 2)[kOwnCompany]) / kLongestOwnCompanyStep,
                      std::abs(Part(step, 2)[kLevel]) / kLongestLevelStep});
    bend_damping_.Follow(Part(step, 2)[kBend], 1 / covariance_(kBend, kBend));
    own_company_damping_.Follow(Part(step, 2)[kOwnCompany],
                                1 / covariance_(kOwnCompany, kOwnCompany));
    x_ += step;
    design_.MoveTo(View(std::as_const(x_)));
    double squares = 0;
    for (int row = 0; row < data_.rows(); ++row)
      squares += step[row] * step[row] / effects_.PosteriorVariance(row);
    return std::sqrt(squares / data_.rows());
  }

  // Once groups are sorted, a bend and a stretch of the members' effects look much alike. So the
  // bend's variance comes from the whole posterior.
  void SummariseBend() {
    bend_damping_ = own_company_damping_ = {};
    on_shared_.bend = {};
    ArrayXd unit = ArrayXd::Zero(x_.size());
    Part(unit, 2)[kBend] = 1;
    const ArrayXd column = Solve(std::move(unit), kVarianceTolerance);
    const double variance = std::clamp(
        Part(column, 2)[kBend], std::min(covariance_(kBend, kBend), 1 / shared_priors_[kBend]),
        1 / shared_priors_[kBend]);
    const double precision =
        1 / variance - shared_priors_[kBend] + std::pow(spread_ / kImpartialBendStddev, 2);
    fit_.impartial_bend = {
        (Shared()[kBend] / variance - shared_priors_[kBend] * kBendPrior.mean / spread_) /
            precision,
        1 / std::sqrt(precision)};
    covariance_.row(kBend).setZero();
    covariance_.col(kBend).setZero();
    covariance_(kBend, kBend) = 1 / precision;
  }

  void Summarise() {
    SummariseBend();
    fit_.residuals = SummariseResiduals(data_, design_, fit_.scale.noise(), weights_);
    fit_.form = design_.form();
    for (int row = 0; row < data_.rows(); ++row)
      fit_.members.push_back({x_[row], effects_.PosteriorVariance(row), Part(x_, 1)[row],
                              leniencies_.PosteriorVariance(row)});
    fit_.effects = effects_.Summarise(Part(x_, 0));
    fit_.leniencies = leniencies_.Summarise(Part(x_, 1));
    fit_.shared.assign(Shared().begin(), Shared().end());
    fit_.covariance.assign(covariance_.data(), covariance_.data() + covariance_.size());
  }

  const TrainingSet& data_;
  const bool bends_;
  const size_t count_;
  std::vector<float> weights_;  // By example.
  double weight_unit_ = 1;
  AdaptiveFit fit_;
  std::vector<float> codes_;
  AdaptiveDesign design_;
  MemberPrior effects_;
  MemberPrior leniencies_;
  ArrayXd x_;
  std::vector<double> shared_priors_;  // Precisions.
  MatrixXd covariance_;                // Of the shared coefficients.
  double spread_ = 1;                  // Of the members' effects.
  EvidenceOfVariances on_shared_;
  Damping bend_damping_;
  Damping own_company_damping_;
  int step_ = 0;
};

}  // namespace

std::optional<AdaptiveFit> FitAdaptive(const TrainingSet& data, const AttributeTable& attributes,
                                       const StopSignal& stop) {
  std::optional<AdaptiveFit> fit = Fitter(data, attributes, /*bends=*/true).Run(stop);
  return fit ? std::move(fit) : Fitter(data, attributes, /*bends=*/false).Run(stop);
}

}  // namespace partita::learn
