#include "client/simulate/truth.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_format.h"

namespace partita::cli {

Truth::Truth(files::Table table, bool is_matrix) : table_(std::move(table)), is_matrix_(is_matrix) {
  for (const std::string& id : table_.members) numbers_.emplace(id, numbers_.size());
}

std::string MadeUpId(int64_t number) { return absl::StrFormat("m%02d", number + 1); }

Truth::Truth(const worlds::RatingWorld& world) : world_(world) {
  for (int rider = 0; rider < world.riders(); ++rider)
    numbers_.emplace(table_.members.emplace_back(MadeUpId(rider)), rider);
}

std::vector<int> Truth::Numbers(const google::protobuf::RepeatedPtrField<std::string>& ids) const {
  std::vector<int> numbers;
  for (const std::string& id : ids) numbers.push_back(static_cast<int>(numbers_.at(id)));
  return numbers;
}

double Truth::Weight(const std::string& a, const std::string& b) const {
  const size_t i = numbers_.at(a);
  const size_t j = numbers_.at(b);
  return is_matrix_ ? table_.values[i * numbers_.size() + j] : table_.values[i] * table_.values[j];
}

double Truth::Happiness(const v1::Group& group) const {
  if (world_) return world_->Happiness(Numbers(group.members()));
  double sum = 0;
  for (const std::string& a : group.members()) {
    for (const std::string& b : group.members()) sum += Weight(a, b);
  }
  return sum / (group.members_size() * group.members_size());
}

double Truth::WorstPair(const v1::Group& group) const {
  double worst = std::numeric_limits<double>::infinity();
  for (int i = 0; i < group.members_size(); ++i) {
    for (int j = 0; j < i; ++j) worst = std::min(worst, Weight(group.members(i), group.members(j)));
  }
  return worst;
}

double Truth::Value(v1::Objective objective, const Groups& groups) const {
  if (groups.empty()) return 0;
  const bool by_pair = objective == v1::OBJECTIVE_MOM || objective == v1::OBJECTIVE_AOM;
  std::vector<double> values;
  for (const v1::Group& group : groups)
    values.push_back(by_pair ? WorstPair(group) : Happiness(group));
  if (objective == v1::OBJECTIVE_MOM || objective == v1::OBJECTIVE_MOA)
    return *std::min_element(values.begin(), values.end());
  double sum = 0;
  double count = 0;
  for (int g = 0; g < groups.size(); ++g) {
    const int weight = objective == v1::OBJECTIVE_PER_MEMBER ? groups[g].members_size() : 1;
    sum += weight * values[g];
    count += weight;
  }
  return sum / count;
}

double Truth::TypicalHappiness() const {
  double mean = 0;
  for (const double value : table_.values)
    mean += std::abs(value) / static_cast<double>(table_.values.size());
  return is_matrix_ ? mean : mean * mean;
}

v1::SolveRequest Truth::Problem(const files::Ids& some, const v1::SessionConfig& config,
                                v1::Objective objective) const {
  v1::SolveRequest request;
  request.mutable_members()->Assign(some.begin(), some.end());
  request.set_group_size(config.group_size());
  request.set_group_count(std::min(config.group_count(), std::max(1, request.members_size() / 2)));
  request.set_remainder(config.remainder());
  request.set_objective(objective);
  for (const std::string& a : some) {
    if (!is_matrix_) request.mutable_scores()->add_values(table_.values[numbers_.at(a)]);
    for (size_t j = 0; is_matrix_ && j < some.size(); ++j)
      request.mutable_matrix()->add_values(Weight(a, some[j]));
  }
  return request;
}

}  // namespace partita::cli
