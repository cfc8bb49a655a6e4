// Simulated riders who rate as people do, and not as any of Partita's models assumes.
// docs/benchmarks.md describes each world.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/random.h"

namespace partita::worlds {

class RatingWorld {
 public:
  struct Rules;

  // The names of the attributes, in the worlds that have any.
  static constexpr std::array<const char*, 4> kAttributes = {"talks", "smokes", "music",
                                                             "district"};

  static std::vector<std::string> Names();

  // `name` must be one of Names. Without `riders`, the world has its usual number.
  RatingWorld(const std::string& name, uint64_t seed, std::optional<int> riders = std::nullopt);

  int riders() const { return static_cast<int>(riders_.size()); }
  int capacity() const;
  int usual_rounds() const;
  bool has_attributes() const;
  std::string Category(int rider, int attribute) const {
    return std::string(1, static_cast<char>('a' + riders_[rider].attributes[attribute]));
  }
  double Score(int rider) const { return riders_[rider].score; }

  // Different riders, of whom the more active are more likely to come. They are in a random order.
  std::vector<int> DrawRiders(int count, Random& random) const;

  // The pools of one round, which hold `count` riders between them.
  std::vector<std::vector<int>> DrawPools(int count, Random& random) const;

  // The rating that one of a group gives it, and the mean of all such ratings.
  double Rate(int rater, std::span<const int> group, Random& random) const;
  double ExpectedRating(int rater, std::span<const int> group) const;

  // The mean of its members' expected ratings.
  double Happiness(std::span<const int> group) const;

 private:
  struct Rider {
    double score;
    double leniency;
    double activity;
    bool rude;
    std::array<int, 4> attributes;
  };

  double Latent(int rater, std::span<const int> group) const;

  const Rules* rules_;
  std::vector<Rider> riders_;
};

}  // namespace partita::worlds
