// Turns members' attributes into the numbers that the adaptive model works with.
#pragma once

#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/learn/data/attributes.h"
#include "core/learn/data/training_set.h"

namespace partita::learn {

// A member has one code for each attribute, which is NaN if their value is missing. A number is
// coded by its distance from the mean, in standard deviations. A category is coded by its rank,
// most common first, or by a hash beyond the ranks if fewer than two members had it.
class AttributeCoding {
 public:
  struct Attribute {
    std::string name;
    bool is_number = false;
    double mean = 0;  // These two are for a number.
    double stddev = 0;
    absl::flat_hash_map<double, int> ranks;  // These two are for a category.
    std::vector<double> shares;              // By rank.
    double usual_difference = 0;             // Between two random members.

    // An attribute's own effect has a coefficient for each rank, or one for a number.
    int first_coefficient = 0;
    int coefficients() const { return is_number ? 1 : static_cast<int>(shares.size()); }
  };

  // Learns the coding from the members who have ratings. It leaves out what they all have in
  // common.
  AttributeCoding(const AttributeTable& table, const TrainingSet& data);

  // They are in order of name.
  const std::vector<Attribute>& attributes() const { return attributes_; }
  int size() const { return static_cast<int>(attributes_.size()); }
  int coefficients() const { return coefficients_; }

  // Where each attribute is in a table, which may be a later one.
  std::vector<int> ColumnsIn(const AttributeTable& table) const;

  // Appends the member's codes.
  void Encode(const AttributeTable& table, std::span<const int> columns, int member,
              std::vector<float>& codes) const;

  // Calls `visit(coefficient, factor)` for each term of the own effect of a member's codes.
  template <typename Visit>
  void ForEachTerm(const float* codes, Visit visit) const {
    for (const Attribute& attribute : attributes_) {
      const float code = *codes++;
      if (attribute.is_number && !std::isnan(code)) {
        visit(attribute.first_coefficient, code);
      } else if (code < static_cast<float>(attribute.shares.size())) {
        visit(attribute.first_coefficient + static_cast<int>(code), 1.0F);
      }
    }
  }

 private:
  std::vector<Attribute> attributes_;
  int coefficients_ = 0;
};

// One way in which a companion's attribute may suit a rater's.
struct MatchTerm {
  enum class Kind {
    kDiffer,    // Whether their categories differ.
    kDistance,  // How far apart their numbers are.
    kPair,      // Whether the rater has one given category and the companion another.
  };

  // It is 0 on average, and when either value is missing.
  float Of(const float* rater, const float* companion) const {
    const float own = rater[attribute];
    const float other = companion[attribute];
    if (std::isunordered(own, other)) return 0;
    if (kind == Kind::kDistance) return std::abs(own - other) - usual;
    return ((kind == Kind::kDiffer ? own != other : own == rater_code && other == companion_code)
                ? 1.0F
                : 0.0F) -
           usual;
  }

  Kind kind;
  int attribute;
  float usual;
  float rater_code = 0;
  float companion_code = 0;
};

}  // namespace partita::learn
