#pragma once

#include <vector>

#include "absl/container/flat_hash_map.h"
#include "client/files/inputs.h"
#include "partita/client.h"

namespace partita::cli {

// The true compatibilities of a simulated population, which the server is never shown in a session.
class Truth {
 public:
  using Groups = google::protobuf::RepeatedPtrField<v1::Group>;

  // `table` holds scores or a matrix.
  Truth(files::Table table, bool is_matrix);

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
  bool is_matrix_;
  absl::flat_hash_map<std::string, size_t> numbers_;
};

}  // namespace partita::cli
