// The one method of SolverService.
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "base/status_macros.h"
#include "core/problem/matrix.h"
#include "core/problem/pair_list.h"
#include "core/problem/scores.h"
#include "partita/v1/solver_service.pb.h"
#include "server/api/limits.h"
#include "server/api/member_resolver.h"
#include "server/rpc/convert/convert.h"
#include "server/rpc/handlers/handlers.h"

namespace partita::rpc {
namespace {

using Need = api::MemberResolver::Need;

// The members of a request. Without ids, they are named by their numbers.
class RequestMembers final : public api::MemberDirectory {
 public:
  explicit RequestMembers(const v1::SolveRequest& request) : ids_(request.members()) {
    const int implied =
        request.has_scores()
            ? request.scores().values_size()
            : static_cast<int>(std::lround(std::sqrt(request.matrix().values_size())));
    size_ = ids_.empty() ? implied : ids_.size();
  }

  int numbers_in_use() const override { return size_; }
  bool open() const override { return false; }
  const char* WhyUnknown() const override { return "is not in members"; }

  std::string NameOf(int member) const override {
    return ids_.empty() ? std::to_string(member) : ids_[member];
  }

  std::optional<Entry> Find(absl::string_view id) const override {
    for (int member = static_cast<int>(numbers_.size()); member < size_; ++member)
      numbers_[NameOf(member)] = member;
    const auto found = numbers_.find(id);
    return found == numbers_.end() ? std::nullopt : std::optional(Entry{found->second, true});
  }

 private:
  const Repeated<std::string>& ids_;
  int size_;
  mutable absl::flat_hash_map<std::string, int> numbers_;  // Most requests never need it.
};

absl::StatusOr<CompatibilityPtr> PairsOf(const v1::PairList& list, api::MemberResolver& names) {
  std::vector<PairList::Pair> pairs;
  for (const v1::Pair& pair : list.pairs()) {
    const absl::StatusOr<int> first = names.Number(pair.first(), Need::kKnown);
    const absl::StatusOr<int> second = names.Number(pair.second(), Need::kKnown);
    if (!first.ok()) return Prefixed(Item("pairs.pairs", pairs.size()) + ".first", first.status());
    if (!second.ok())
      return Prefixed(Item("pairs.pairs", pairs.size()) + ".second", second.status());
    pairs.push_back({*first, *second, pair.weight()});
  }
  return PairList::Create(names.numbers_in_use(), pairs, list.default_weight());
}

absl::StatusOr<CompatibilityPtr> WeightsOf(const v1::SolveRequest& request,
                                           api::MemberResolver& names) {
  if (request.has_pairs()) return PairsOf(request.pairs(), names);
  if (request.has_matrix())
    return Matrix::Create(names.numbers_in_use(),
                          {request.matrix().values().begin(), request.matrix().values().end()});
  if (!request.has_scores()) return Invalid("one of scores, matrix and pairs is required");
  const auto& values = request.scores().values();
  if (values.size() != names.numbers_in_use())
    return Invalid("scores.values has ", values.size(), " scores, but members has ",
                   names.numbers_in_use(), " ids");
  return Scores::Create({values.begin(), values.end()});
}

absl::StatusOr<std::vector<Group>> ListsOf(absl::string_view field,
                                           const Repeated<v1::Group>& groups,
                                           api::MemberResolver& names) {
  ASSIGN_OR_RETURN(const std::vector<api::Ids> lists, FromProto(field, groups));
  std::vector<Group> numbered;
  for (const api::Ids& ids : lists) {
    const std::string members = Item(field, numbered.size()) + ".members";
    ASSIGN_OR_RETURN(numbered.emplace_back(), names.Numbers(members, ids, Need::kKnown));
  }
  return numbered;
}

absl::StatusOr<Problem> ProblemOf(const v1::SolveRequest& request, api::MemberResolver& names) {
  RETURN_IF_ERROR(CheckGroupSize("group_size", request.group_size()));
  RETURN_IF_ERROR(api::CheckCount("members", names.numbers_in_use(), api::kMostMembers));
  RETURN_IF_ERROR(api::CheckIds("members", request.members()));
  if (names.numbers_in_use() == 0) return Invalid("members is required: there is nobody to group");
  Problem problem{.rules = {.group_size = request.group_size(),
                            .name = [&names](int member) { return Quoted(names.NameOf(member)); }}};
  Constraints& constraints = problem.rules.constraints;
  ASSIGN_OR_RETURN(problem.objective, EnumFromProto<Objective>("objective", request.objective()));
  ASSIGN_OR_RETURN(problem.rules.remainder,
                   EnumFromProto<Remainder>("remainder", request.remainder()));
  ASSIGN_OR_RETURN(constraints.keep_apart,
                   ListsOf("constraints.keep_apart", request.constraints().keep_apart(), names));
  ASSIGN_OR_RETURN(
      constraints.keep_together,
      ListsOf("constraints.keep_together", request.constraints().keep_together(), names));
  ASSIGN_OR_RETURN(problem.evaluator, WeightsOf(request, names));
  return problem;
}

absl::StatusOr<v1::Grouping> Solve(const Context& context, const v1::SolveRequest& request) {
  ASSIGN_OR_RETURN(const absl::Duration time_limit, FromProto("time_limit", request.time_limit()));
  const RequestMembers members(request);
  api::MemberResolver names(members);
  const auto work =
      [&](const admission::SolverExecutor::Start& start) -> absl::StatusOr<api::ServedGrouping> {
    solve::SolveOptions options = start();
    options.seed = request.seed();
    ASSIGN_OR_RETURN(const Problem problem, ProblemOf(request, names));
    ASSIGN_OR_RETURN(Grouping grouping, solve::Solve(problem, options));
    return api::AsReply(std::move(grouping), problem.objective,
                        [&](int member) { return names.NameOf(member); });
  };
  ASSIGN_OR_RETURN(
      const api::ServedGrouping served,
      context.solver.Run(context.call, time_limit,
                         names.numbers_in_use() <= admission::kMostMembersSurelyQuick, work));
  return ToProto(served);
}

}  // namespace

void AddSolverHandlers(Registrar& methods) { methods.Add(Solve, Access::kAnyKey); }

}  // namespace partita::rpc
