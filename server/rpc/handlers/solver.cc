#include "server/rpc/handlers/solver.h"

#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "base/status_macros.h"
#include "core/problem/matrix.h"
#include "core/problem/pair_list.h"
#include "core/problem/scores.h"
#include "server/api/limits.h"
#include "server/rpc/convert/convert.h"

namespace partita::rpc {
namespace {

// The members of a request, by id and by number.
class Names {
 public:
  explicit Names(const v1::SolveRequest& request) : ids_(request.members()) {
    const int implied =
        request.has_scores()
            ? request.scores().values_size()
            : static_cast<int>(std::lround(std::sqrt(request.matrix().values_size())));
    size_ = ids_.empty() ? implied : ids_.size();
  }

  int size() const { return size_; }
  std::string Of(int member) const { return ids_.empty() ? std::to_string(member) : ids_[member]; }

  // The error follows a field's name.
  absl::StatusOr<int> Number(const std::string& id) {
    for (int member = static_cast<int>(numbers_.size()); member < size_; ++member)
      numbers_[Of(member)] = member;
    if (const auto found = numbers_.find(id); found != numbers_.end()) return found->second;
    return WithReason(Invalid(" is unknown: ", Quoted(id), " is not in members"), "UNKNOWN_MEMBER");
  }

 private:
  const Repeated<std::string>& ids_;
  int size_;
  absl::flat_hash_map<std::string, int> numbers_;  // Filled when first needed.
};

absl::StatusOr<CompatibilityPtr> PairsOf(const v1::PairList& list, Names& names) {
  std::vector<PairList::Pair> pairs;
  for (const v1::Pair& pair : list.pairs()) {
    const absl::StatusOr<int> first = names.Number(pair.first());
    const absl::StatusOr<int> second = names.Number(pair.second());
    if (!first.ok()) return Prefixed(Item("pairs.pairs", pairs.size()) + ".first", first.status());
    if (!second.ok())
      return Prefixed(Item("pairs.pairs", pairs.size()) + ".second", second.status());
    pairs.push_back({*first, *second, pair.weight()});
  }
  return PairList::Create(names.size(), pairs, list.default_weight());
}

absl::StatusOr<CompatibilityPtr> WeightsOf(const v1::SolveRequest& request, Names& names) {
  if (request.has_pairs()) return PairsOf(request.pairs(), names);
  if (request.has_matrix())
    return Matrix::Create(names.size(),
                          {request.matrix().values().begin(), request.matrix().values().end()});
  if (!request.has_scores()) return Invalid("one of scores, matrix and pairs is required");
  const auto& values = request.scores().values();
  if (values.size() != names.size())
    return Invalid("scores.values has ", values.size(), " scores, but members has ", names.size(),
                   " ids");
  return Scores::Create({values.begin(), values.end()});
}

absl::StatusOr<std::vector<Group>> ListsOf(absl::string_view field,
                                           const Repeated<v1::Group>& groups, Names& names) {
  ASSIGN_OR_RETURN(const std::vector<api::Ids> lists, FromProto(field, groups));
  std::vector<Group> numbered;
  for (const api::Ids& ids : lists) {
    const std::string members = Item(field, numbered.size()) + ".members";
    RETURN_IF_ERROR(api::CheckIds(members, ids));
    Group& group = numbered.emplace_back();
    for (const std::string& id : ids) {
      const absl::StatusOr<int> number = names.Number(id);
      if (!number.ok()) return Prefixed(Item(members, group.size()), number.status());
      group.push_back(*number);
    }
  }
  return numbered;
}

absl::StatusOr<Problem> ProblemOf(const v1::SolveRequest& request, Names& names) {
  RETURN_IF_ERROR(CheckGroupSize("group_size", request.group_size()));
  RETURN_IF_ERROR(api::CheckCount("members", names.size(), api::kMostMembers));
  RETURN_IF_ERROR(api::CheckIds("members", request.members()));
  if (names.size() == 0) return Invalid("members is required: there is nobody to group");
  Problem problem{.rules = {.group_size = request.group_size(),
                            .name = [&names](int member) { return Quoted(names.Of(member)); }}};
  Constraints& constraints = problem.rules.constraints;
  ASSIGN_OR_RETURN(problem.objective, EnumFromProto<Objective>("objective", request.objective()));
  ASSIGN_OR_RETURN(problem.rules.remainder,
                   EnumFromProto<Remainder>("remainder", request.remainder()));
  ASSIGN_OR_RETURN(constraints.keep_apart,
                   ListsOf("constraints.keep_apart", request.constraints().keep_apart(), names));
  ASSIGN_OR_RETURN(
      constraints.keep_together,
      ListsOf("constraints.keep_together", request.constraints().keep_together(), names));
  ASSIGN_OR_RETURN(problem.weights, WeightsOf(request, names));
  return problem;
}

}  // namespace

absl::StatusOr<v1::Grouping> HandleSolve(admission::SolverExecutor& executor,
                                         const admission::Call& call,
                                         const v1::SolveRequest& request) {
  Names names(request);
  const auto work =
      [&](const admission::SolverExecutor::Start& start) -> absl::StatusOr<api::ServedGrouping> {
    solve::SolveOptions options = start();
    options.seed = request.seed();
    ASSIGN_OR_RETURN(const Problem problem, ProblemOf(request, names));
    ASSIGN_OR_RETURN(Grouping grouping, solve::Solve(problem, options));
    return api::AsReply(std::move(grouping), problem.objective,
                        [&](int member) { return names.Of(member); });
  };
  ASSIGN_OR_RETURN(const api::ServedGrouping served,
                   executor.Run(call, request.time_limit(),
                                names.size() <= admission::kMostMembersSurelyQuick, work));
  return ToProto(served);
}

}  // namespace partita::rpc
