#pragma once

#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "client/files/weights.h"
#include "client/simulate/worlds/rating_world.h"
#include "partita/client.h"

namespace partita::cli {

// The true compatibilities of a simulated population, which the server is never shown in a session.
class Truth {
 public:
  using Groups = google::protobuf::RepeatedPtrField<v1::Group>;

  // `table` holds scores or a matrix.
  Truth(files::Table table, bool is_matrix);

  // The riders of a world, whose happiness is their expected rating. Problem does not apply to
  // them.
  explicit Truth(const worlds::RatingWorld& world);

  // It is null unless the truth is a world.
  const worlds::RatingWorld* world() const { return world_ ? &*world_ : nullptr; }
  std::vector<int> Numbers(const google::protobuf::RepeatedPtrField<std::string>& ids) const;

  const files::Ids& members() const { return table_.members; }
  double Happiness(const v1::Group& group) const;
  double Value(v1::Objective objective, const Groups& groups) const;

  // The mean weight of a pair, which is about the happiness of a random group.
  double TypicalHappiness() const;

  // A request to group `some` of the members, by these compatibilities.
  v1::SolveRequest Problem(const files::Ids& some, const v1::SessionConfig& config,
                           v1::Objective objective) const;

 private:
  double Weight(const std::string& a, const std::string& b) const;
  double WorstPair(const v1::Group& group) const;

  files::Table table_;
  bool is_matrix_ = false;
  std::optional<worlds::RatingWorld> world_;
  absl::flat_hash_map<std::string, size_t> numbers_;
};

// The id of a made-up member, by their number from 0.
std::string MadeUpId(int64_t number);

}  // namespace partita::cli
