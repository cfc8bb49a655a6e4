#include <algorithm>

#include "client/cli/common_flags.h"

namespace partita::cli {
namespace {

absl::Status List(Context& context) {
  auto request = context.New<v1::ListMembersRequest>();
  request.set_page_size(10'000);
  ASSIGN_OR_RETURN(auto reply, context.client().ListMembers(request));
  std::stable_sort(reply.mutable_members()->pointer_begin(), reply.mutable_members()->pointer_end(),
                   [](const v1::Member* a, const v1::Member* b) { return a->rank() < b->rank(); });
  Listing listing{{"rank", "member", "score", "score_stddev", "feedback"}};
  for (const v1::Member& m : reply.members())
    listing.rows.push_back({m.rank(), m.id(), m.score(), m.score_stddev(), m.feedback_count()});
  return context.Print(reply, listing);
}

template <typename Reply>
absl::Status PrintRoster(const Context& context, const absl::StatusOr<Reply>& reply) {
  RETURN_IF_ERROR(reply.status());
  return context.Print(*reply,
                       {{"members", "state"}, {{reply->member_count(), WordFor(reply->state())}}});
}

absl::Status Add(Context& context) {
  auto request = context.New<v1::AddMembersRequest>();
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  return PrintRoster(context, context.client().AddMembers(request));
}

absl::Status Remove(Context& context) {
  auto request = context.New<v1::RemoveMembersRequest>();
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  request.set_erase(context.args().Has("erase"));
  if (request.erase())
    RETURN_IF_ERROR(
        context.Confirm(absl::StrCat("Erase ", request.members_size(), " id(s) for good?")));
  return PrintRoster(context, context.client().RemoveMembers(request));
}

template <typename Request, typename Reply>
absl::Status SetPairs(Context& context, absl::StatusOr<Reply> (Client::*call)(Request) const) {
  ASSIGN_OR_RETURN(v1::Constraints constraints, ConstraintsFrom(context));
  if (!constraints.keep_together().empty())
    return Invalid("only keep_apart can be a standing constraint");
  auto request = context.New<Request>();
  request.mutable_keep_apart()->Swap(constraints.mutable_keep_apart());
  ASSIGN_OR_RETURN(const Reply reply, (context.client().*call)(request));
  return context.Print(reply, {{"pairs"}, {{reply.pair_count()}}});
}

absl::Status ListPairs(Context& context) {
  ASSIGN_OR_RETURN(const auto reply, context.client().ListStandingConstraints(
                                         context.New<v1::ListStandingConstraintsRequest>()));
  Listing listing{{"rule", "members"}};
  for (const v1::Group& pair : reply.keep_apart())
    listing.rows.push_back({"keep_apart", IdsOf(pair)});
  return context.Print(reply, listing);
}

}  // namespace

Commands RosterCommands() {
  Flags pairs = SessionFlag() + ConstraintFlags();
  std::erase_if(pairs, [](const Flag& flag) { return flag.name == "keep-together"; });
  return {{"members", "list", "Show the scores, highest first", "partita members list class",
           SessionFlag(), List},
          {"members", "add", "Put members on the roster",
           "partita members add class --members ada,bo", SessionFlag() + MemberFlags(), Add},
          {"members", "remove", "Take members off the roster",
           "partita members remove class --members ada --erase",
           SessionFlag() + MemberFlags() + YesFlag() +
               Flags{{"erase", Type::kSwitch, "Also wipe their ids from everything stored"}},
           Remove},
          {"constraints", "add", "Keep members apart in every round",
           "partita constraints add class --keep-apart ada,bo", pairs,
           [](Context& context) { return SetPairs(context, &Client::AddStandingConstraints); }},
          {"constraints", "remove", "Let them share a group again",
           "partita constraints remove class --keep-apart ada,bo", pairs,
           [](Context& context) { return SetPairs(context, &Client::RemoveStandingConstraints); }},
          {"constraints", "list", "List the stored pairs", "partita constraints list class",
           SessionFlag(), ListPairs}};
}

}  // namespace partita::cli
