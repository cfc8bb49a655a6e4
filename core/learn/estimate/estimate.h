// The seam between the models and everything that uses them.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/random.h"
#include "base/stop_signal.h"
#include "core/learn/data/attributes.h"
#include "core/learn/data/training_set.h"
#include "core/math/statistics.h"
#include "core/problem/compatibility.h"

namespace partita::learn {

// How far learning has come for some members.
struct Convergence {
  bool converged = false;
  double confidence = 0;  // In the claim that convergence makes; at least 1 - delta once converged.
  double tolerance = 0;   // In force, for models that learn an order.
  std::optional<double> shortfall;  // Expected, as a share of the gain, for models that do not.
  bool confounded = false;          // More of the same groups could never settle the order.
};

// A rating that a fit has not seen.
struct Observation {
  Members group;
  int rater;  // A member of the group, or Rating::kNobody.
  double happiness;
  double weight;
};

// An observation that is more standard deviations than this from what was expected counts as this
// far.
inline constexpr double kLargestSurprise = 3;

class Estimate;
using EstimatePtr = std::shared_ptr<const Estimate>;

// What a model makes of some data. Members that it has never seen are at its prior.
// Immutable, and so thread-safe.
class Estimate {
 public:
  virtual ~Estimate() = default;

  virtual Belief Score(int member) const = 0;

  // The group's true happiness; a rating of it will differ by the noise as well.
  virtual Belief Happiness(Members group) const = 0;

  // The rating that one member of the group would give it, noise aside. With Rating::kNobody, it is
  // a rating of the group as a whole.
  virtual Belief RatingBy(int /*rater*/, Members group) const { return Happiness(group); }

  // How much higher the member rates than an average member does, if the model knows raters apart.
  virtual std::optional<double> Leniency(int /*member*/) const { return std::nullopt; }

  // The standard deviation of a rating of weight 1.
  virtual double noise() const = 0;

  // The best guess of how happy any group of `members` would be. They are renumbered in that order.
  virtual EvaluatorPtr Expected(Members members) const = 0;

  // A plausible truth, with its departure from Expected scaled by `spread`.
  virtual EvaluatorPtr Draw(Members members, double spread, Random& random) const = 0;

  // What EARN makes as large as it can. Unless overridden, it is half a Draw: a full one explores
  // more than pays off, and none at all can get stuck on its first impression.
  virtual EvaluatorPtr ForProposal(Members members, Random& random) const {
    return Draw(members, 0.5, random);
  }

  // Whether the ratings are clearly against the model, in a way that makes its best groups under
  // this objective worse than random ones. EARN then proposes random groups.
  virtual bool Misleads(Objective /*objective*/) const { return false; }

  // The estimate whose draws say best what this one's groups will gain.
  virtual const Estimate& Forecaster() const { return *this; }

  // What share of the gain that Draw shows from matching members is real, as far as the model can
  // tell without held-out ratings.
  virtual Belief ShareOfGainThatIsReal() const = 0;

  // What the model has found, as phrases such as "some raters are more lenient than others".
  virtual std::vector<std::string> Effects() const { return {}; }

  virtual Convergence TestConvergence(Members members, const Settings& settings) const = 0;

  // About how many times the present feedback it would take to converge, if that can be told.
  virtual std::optional<double> GrowthToConverge(Members members,
                                                 const Settings& settings) const = 0;

  // A quick stand-in for a refit with `observations` added, or null if the model has none. Each
  // item moves only its own group's members, and the result is the same however the items are split
  // over calls.
  virtual EstimatePtr After(std::span<const Observation> /*observations*/) const { return nullptr; }

  // The same estimate for members whose attributes are now `table`'s, or null if that changes
  // nothing.
  virtual EstimatePtr WithAttributes(const AttributeTablePtr& /*table*/) const { return nullptr; }
};

// An estimate that knows the attributes which members have now, and not only those that they had at
// the fit. That is how a first-time rider is placed well.
inline EstimatePtr UpToDate(const EstimatePtr& estimate, const AttributeTablePtr& table) {
  EstimatePtr newer = estimate->WithAttributes(table);
  return newer != nullptr ? newer : estimate;
}

}  // namespace partita::learn
