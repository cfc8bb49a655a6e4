#include "core/learn/models/adaptive/adaptive_design.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "core/learn/models/adaptive/relevance.h"
#include "core/math/statistics.h"

namespace partita::learn {
namespace {

constexpr size_t kMostSizesWithTerms = 6;
// In a large group, a rater is compared with this many companions, and this many stand for all
// raters.
constexpr size_t kMostCompared = 24;
// Pairs are looked for among an attribute's commonest categories. Chance gets one of them this many
// standard errors out once in about 30 attributes, and a term that is added is still weighed.
constexpr int kMostPairedCategories = 8;
constexpr double kErrorsToAddAPair = 3.5;
constexpr size_t kMostPairTerms = 24;

}  // namespace

AdaptiveDesign::AdaptiveDesign(const TrainingSet& data, const AttributeCoding& coding,
                               std::span<const float> codes)
    : data_(data), coding_(coding), codes_(codes), ratings_(data.examples().size()) {
  ChooseSizeTerms();
  for (int a = 0; a < coding.size(); ++a) {
    const AttributeCoding::Attribute& attribute = coding.attributes()[a];
    form_.matches.push_back(
        {attribute.is_number ? MatchTerm::Kind::kDistance : MatchTerm::Kind::kDiffer, a,
         static_cast<float>(attribute.usual_difference)});
  }
  form_.has_drift = std::any_of(data.examples().begin(), data.examples().end(),
                                [](const auto& seen) { return seen.age > 0; });
  form_.has_raters =
      std::any_of(data.examples().begin(), data.examples().end(),
                  [](const auto& seen) { return seen.rater != TrainingSet::kUnsigned; });
  FillFeatures();
}

void AdaptiveDesign::ChooseSizeTerms() {
  std::map<int, int> counts;
  Moments sizes;
  for (int g = 0; g < data_.groups(); ++g) {
    ++counts[static_cast<int>(data_.RowsOf(g).size())];
    sizes.Add(static_cast<double>(data_.RowsOf(g).size()));
  }
  for (const auto& [size, count] : counts) form_.sizes.push_back(size);
  form_.smallest_size = form_.sizes.front();
  form_.largest_size = form_.sizes.back();
  form_.mean_size = sizes.mean();
  form_.size_unit = std::max(1.0, sizes.stddev());
  std::stable_sort(form_.sizes.begin(), form_.sizes.end(),
                   [&](int a, int b) { return counts[a] > counts[b]; });
  form_.sizes.resize(std::min(form_.sizes.size(), kMostSizesWithTerms));
}

template <typename Visit>
void AdaptiveDesign::ForEachPair(Members rows, int rater, Visit visit) const {
  const auto codes_of = [&](int row) {
    return codes_.data() + static_cast<size_t>(row) * coding_.size();
  };
  const Members some = rows.first(std::min(rows.size(), kMostCompared));
  const Members raters = rater == TrainingSet::kUnsigned ? some : Members(&rater, 1);
  for (const int from : raters) {
    const size_t companions = some.size() - std::count(some.begin(), some.end(), from);
    for (const int to : some) {
      if (to != from)
        visit(codes_of(from), codes_of(to), 1 / static_cast<float>(raters.size() * companions));
    }
  }
}

void AdaptiveDesign::FillFeatures() {
  width_ = form_.coefficients();
  features_ = {};
  features_.resize(ratings_.size() * width_);
  size_t n = 0;
  for (int g = 0; g < data_.groups(); ++g) {
    const Members rows = data_.RowsOf(g);
    for (const TrainingSet::Example& seen : data_.ExamplesOf(g)) {
      float* features = Features(n++);
      features[kLevel] = 1;
      for (int term = 0; term < form_.size_terms(); ++term)
        features[kFirstSizeTerm + term] = static_cast<float>(form_.SizeTerm(term, rows.size()));
      if (form_.has_drift)
        std::copy_n(
            AdaptiveForm::DriftTerms(static_cast<float>(seen.age) / TrainingSet::kOldest).begin(),
            AdaptiveForm::kDriftTerms, features + form_.first_drift());
      if (form_.matches.empty()) continue;
      float* matches = features + form_.first_match();
      ForEachPair(rows, seen.rater, [&](const float* rater, const float* companion, float share) {
        for (size_t m = 0; m < form_.matches.size(); ++m)
          matches[m] += share * form_.matches[m].Of(rater, companion);
      });
    }
  }
}

void AdaptiveDesign::MoveTo(const Unknowns<const double>& x) {
  own_company_ = x.shared[kOwnCompany];
  size_t n = 0;
  for (int g = 0; g < data_.groups(); ++g) {
    const Members rows = data_.RowsOf(g);
    double sum = 0;
    for (const int row : rows) sum += x.effects[row];
    for (const TrainingSet::Example& seen : data_.ExamplesOf(g)) {
      const bool is_signed = seen.rater != TrainingSet::kUnsigned;
      const Curve curve(
          x.shared[kBend],
          is_signed ? CompanyWeights(own_company_, rows.size()).Of(sum, x.effects[seen.rater])
                    : sum / static_cast<double>(rows.size()));
      double latent = curve.value() + x.shared[kLevel] + (is_signed ? x.leniencies[seen.rater] : 0);
      const float* features = Features(n);
      for (size_t c = kFirstSizeTerm; c < width_; ++c) latent += features[c] * x.shared[c];
      ratings_[n].latent = static_cast<float>(latent);
      ratings_[n++].slope = static_cast<float>(curve.slope());
    }
  }
}

template <typename Pull>
void AdaptiveDesign::Spread(const Unknowns<double>& out, Pull pull) const {
  double* __restrict shared = out.shared.data();
  size_t n = 0;
  for (int g = 0; g < data_.groups(); ++g) {
    const Members rows = data_.RowsOf(g);
    const CompanyWeights whole(1, rows.size());
    const CompanyWeights own(own_company_, rows.size());
    double on_all = 0;
    for (const TrainingSet::Example& seen : data_.ExamplesOf(g)) {
      const bool is_signed = seen.rater != TrainingSet::kUnsigned;
      const double amount = pull(g, n, seen.rater, is_signed ? own : whole);
      const float* features = Features(n);
      for (size_t c = 0; c < width_; ++c) shared[c] += amount * features[c];
      const double on_company = amount * ratings_[n++].slope;
      on_all += on_company * (is_signed ? own.other : whole.own);
      if (!is_signed) continue;
      out.effects[seen.rater] += on_company * (own.own - own.other);
      out.leniencies[seen.rater] += amount;
    }
    for (const int row : rows) out.effects[row] += on_all;
  }
}

void AdaptiveDesign::AddGradient(const Unknowns<double>& out) const {
  Spread(out, [&](int /*g*/, size_t n, int /*rater*/, const CompanyWeights& /*weights*/) {
    return static_cast<double>(ratings_[n].site.precision) *
           (ratings_[n].site.mean - ratings_[n].latent);
  });
}

void AdaptiveDesign::AddProduct(const Unknowns<const double>& v,
                                const Unknowns<double>& out) const {
  int summed = -1;
  double sum = 0;
  Spread(out, [&](int g, size_t n, int rater, const CompanyWeights& weights) {
    if (std::exchange(summed, g) != g) {
      sum = 0;
      for (const int row : data_.RowsOf(g)) sum += v.effects[row];
    }
    double change =
        rater == TrainingSet::kUnsigned
            ? ratings_[n].slope * weights.own * sum
            : ratings_[n].slope * weights.Of(sum, v.effects[rater]) + v.leniencies[rater];
    const float* features = Features(n);
    for (size_t c = 0; c < width_; ++c) change += features[c] * v.shared[c];
    return ratings_[n].site.precision * change;
  });
}

// With two categories, their own effects and the one term for differing leave nothing to add.
void AdaptiveDesign::AddPairTerms() {
  std::vector<int> paired;
  for (int a = 0; a < coding_.size(); ++a) {
    if (coding_.attributes()[a].shares.size() > 2) paired.push_back(a);
  }
  if (paired.empty()) return;
  constexpr int kCells = kMostPairedCategories * kMostPairedCategories;
  std::vector<Likelihood> cells(paired.size() * kCells);
  size_t n = 0;
  for (int g = 0; g < data_.groups(); ++g) {
    for (const TrainingSet::Example& seen : data_.ExamplesOf(g)) {
      const Rating& rating = ratings_[n++];
      ForEachPair(
          data_.RowsOf(g), seen.rater,
          [&](const float* rater, const float* companion, float share) {
            for (size_t p = 0; p < paired.size(); ++p) {
              const float own = rater[paired[p]];
              const float other = companion[paired[p]];
              if (!(own < kMostPairedCategories && other < kMostPairedCategories)) continue;
              Likelihood& cell = cells[p * kCells + static_cast<int>(own) * kMostPairedCategories +
                                       static_cast<int>(other)];
              cell.precision += rating.site.precision * share * share;
              cell.pull += rating.site.precision * share * (rating.site.mean - rating.latent);
            }
          });
    }
  }
  std::vector<std::pair<double, int>> found;
  for (int cell = 0; cell < std::ssize(cells); ++cell) {
    const double errors = std::abs(cells[cell].pull) / std::sqrt(cells[cell].precision + 1e-300);
    if (errors > kErrorsToAddAPair) found.emplace_back(-errors, cell);
  }
  std::sort(found.begin(), found.end());
  found.resize(std::min(found.size(), kMostPairTerms));
  for (const auto& [errors, cell] : found) {
    const int a = paired[cell / kCells];
    const int own = cell % kCells / kMostPairedCategories;
    const int other = cell % kMostPairedCategories;
    const std::vector<double>& shares = coding_.attributes()[a].shares;
    form_.matches.push_back({MatchTerm::Kind::kPair, a,
                             static_cast<float>(shares[own] * shares[other]),
                             static_cast<float>(own), static_cast<float>(other)});
  }
  if (!found.empty()) FillFeatures();
}

}  // namespace partita::learn
