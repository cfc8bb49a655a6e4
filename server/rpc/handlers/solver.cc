// The one method of SolverService.
#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "base/status_macros.h"
#include "core/problem/matrix.h"
#include "core/problem/pair_list.h"
#include "core/problem/scores.h"
#include "core/solve/set_packing/choose_candidates.h"
#include "partita/v1/solver_service.pb.h"
#include "server/api/limits.h"
#include "server/api/member_resolver.h"
#include "server/rpc/convert/convert.h"
#include "server/rpc/convert/pools.h"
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

absl::StatusOr<Constraints> Numbered(const api::NamedConstraints& named,
                                     api::MemberResolver& names) {
  Constraints constraints;
  for (const api::ConstraintKind& kind : api::kConstraintKinds) {
    std::vector<Group>& lists = constraints.*kind.numbered;
    for (const api::Ids& ids : named.*kind.named) {
      const std::string field = Item(kind.field, lists.size()) + ".members";
      ASSIGN_OR_RETURN(lists.emplace_back(), names.Numbers(field, ids, Need::kKnown));
    }
  }
  return constraints;
}

absl::Status CheckOneShape(const v1::SolveRequest& request) {
  const bool given[] = {request.group_size() != 0, request.group_count() != 0,
                        !request.slots().empty(), request.has_candidates()};
  const auto count = std::count(std::begin(given), std::end(given), true);
  if (count > 1) return Invalid("give only one of group_size, group_count, slots and candidates");
  return count == 0 || given[0] ? CheckGroupSize("group_size", request.group_size())
                                : absl::OkStatus();
}

absl::StatusOr<api::ServedGrouping> SolveGroups(const v1::SolveRequest& request,
                                                const api::NamedConstraints& constraints,
                                                api::MemberResolver& names,
                                                const solve::SolveOptions& options) {
  if (names.numbers_in_use() == 0) return Invalid("members is required: there is nobody to group");
  ASSIGN_OR_RETURN(api::PoolShape shape, ShapeFromProto("", request.slots(), request.group_count(),
                                                        [&](const std::string& id) {
                                                          return names.Number(id, Need::kKnown);
                                                        }));
  if (shape.group_count != 0)
    RETURN_IF_ERROR(CheckGroupCount("group_count", shape.group_count, names.numbers_in_use()));
  Problem problem{.rules = {.group_size = request.group_size(),
                            .slots = std::move(shape.slots),
                            .group_count = shape.group_count,
                            .name = [&names](int member) { return Quoted(names.NameOf(member)); }}};
  ASSIGN_OR_RETURN(problem.objective, EnumFromProto<Objective>("objective", request.objective()));
  ASSIGN_OR_RETURN(problem.rules.remainder,
                   EnumFromProto<Remainder>("remainder", request.remainder()));
  ASSIGN_OR_RETURN(problem.rules.constraints, Numbered(constraints, names));
  ASSIGN_OR_RETURN(problem.evaluator, WeightsOf(request, names));
  ASSIGN_OR_RETURN(Grouping grouping, solve::Solve(problem, options));
  api::ServedGrouping served = api::AsReply(std::move(grouping), problem.objective,
                                            [&](int member) { return names.NameOf(member); });
  for (const int slot : served.figures.sources)
    served.assignment.labels.push_back(shape.labels[slot]);
  return served;
}

// Without members, constraints may name people who are in no candidate.
Constraints AmongCandidates(const api::NamedConstraints& named, const api::Ids& members) {
  absl::flat_hash_map<absl::string_view, int> numbers;
  for (size_t i = 0; i < members.size() && !named.empty(); ++i) numbers.emplace(members[i], i);
  Constraints constraints;
  for (const api::ConstraintKind& kind : api::kConstraintKinds) {
    for (const api::Ids& ids : named.*kind.named) {
      Group& list = (constraints.*kind.numbered).emplace_back();
      for (const std::string& id : ids) {
        if (const auto found = numbers.find(id); found != numbers.end())
          list.push_back(found->second);
      }
      std::sort(list.begin(), list.end());
      list.erase(std::unique(list.begin(), list.end()), list.end());
    }
  }
  return constraints;
}

absl::StatusOr<api::ServedGrouping> SolveCandidates(const v1::SolveRequest& request,
                                                    const api::NamedConstraints& constraints,
                                                    api::MemberResolver& names,
                                                    const solve::SolveOptions& options) {
  api::Ids known;
  for (int member = 0; member < names.numbers_in_use(); ++member)
    known.push_back(names.NameOf(member));
  ASSIGN_OR_RETURN(const api::NamedCandidates named,
                   FromProto(request.candidates(), constraints, known));
  const bool has_weights = request.compatibility_case() != v1::SolveRequest::COMPATIBILITY_NOT_SET;
  if (!has_weights && named.list.happiness_weight > 0)
    return Invalid("candidates.happiness_weight needs one of scores, matrix and pairs");
  const bool closed = has_weights || !known.empty();
  if (closed && named.members.size() > known.size()) {
    return Prefixed(named.FieldOf(static_cast<int>(known.size())),
                    names.Number(named.members[known.size()], Need::kKnown).status());
  }
  Rules rules{.name = [&](int member) { return Quoted(named.members[member]); }};
  ASSIGN_OR_RETURN(rules.constraints, closed ? Numbered(constraints, names)
                                             : AmongCandidates(constraints, named.members));
  ASSIGN_OR_RETURN(const CompatibilityPtr weights,
                   has_weights ? WeightsOf(request, names) : CompatibilityPtr());
  ASSIGN_OR_RETURN(Grouping grouping,
                   solve::ChooseCandidates(named.list, rules, weights.get(), options));
  api::ServedGrouping served = api::AsReply(std::move(grouping), std::nullopt,
                                            [&](int member) { return named.members[member]; });
  for (const int c : served.figures.sources)
    served.assignment.labels.push_back(request.candidates().groups(c).label());
  return served;
}

absl::StatusOr<v1::Grouping> Solve(const Context& context, const v1::SolveRequest& request) {
  ASSIGN_OR_RETURN(const absl::Duration time_limit, FromProto("time_limit", request.time_limit()));
  const RequestMembers members(request);
  api::MemberResolver names(members);
  const auto work =
      [&](const admission::SolverExecutor::Start& start) -> absl::StatusOr<api::ServedGrouping> {
    solve::SolveOptions options = start();
    options.seed = request.seed();
    RETURN_IF_ERROR(CheckOneShape(request));
    RETURN_IF_ERROR(api::CheckCount("members", names.numbers_in_use(), api::kMostMembers));
    RETURN_IF_ERROR(api::CheckIds("members", request.members()));
    ASSIGN_OR_RETURN(const api::NamedConstraints constraints, FromProto(request.constraints()));
    return request.has_candidates() ? SolveCandidates(request, constraints, names, options)
                                    : SolveGroups(request, constraints, names, options);
  };
  const bool surely_quick =
      names.numbers_in_use() <= admission::kMostMembersSurelyQuick &&
      request.candidates().groups_size() <= admission::kMostCandidatesSurelyQuick &&
      request.slots().empty();
  ASSIGN_OR_RETURN(const api::ServedGrouping served,
                   context.solver.Serve(context.call, time_limit, surely_quick, work));
  return ToProto(served);
}

}  // namespace

void AddSolverHandlers(Registrar& methods) { methods.Add(Solve, Access::kAnyKey); }

}  // namespace partita::rpc
