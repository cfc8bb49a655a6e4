#include <algorithm>
#include <cmath>
#include <iostream>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "client/cli/roster_flags.h"
#include "client/cli/rule_flags.h"

namespace partita::cli {
namespace {

absl::Status ListMembers(Context& context) {
  auto request = context.New<v1::ListMembersRequest>();
  request.set_page_size(10'000);
  ASSIGN_OR_RETURN(auto reply, context.client().ListMembers(request));
  std::stable_sort(reply.mutable_members()->pointer_begin(), reply.mutable_members()->pointer_end(),
                   [](const v1::Member* a, const v1::Member* b) { return a->rank() < b->rank(); });
  Listing listing{{"rank", "member", "score", "score_stddev", "feedback"}};
  const bool by_rater = !reply.members().empty() && reply.members(0).has_leniency();
  if (by_rater) listing.header.emplace_back("leniency");
  for (const v1::Member& m : reply.members()) {
    listing.rows.push_back({m.rank(), m.id(), m.score(), m.score_stddev(), m.feedback_count()});
    if (by_rater) listing.rows.back().emplace_back(m.leniency());
  }
  return context.Print(reply, listing);
}

template <typename Reply>
absl::Status PrintRoster(const Context& context, const absl::StatusOr<Reply>& reply) {
  RETURN_IF_ERROR(reply.status());
  return context.Print(*reply,
                       {{"members", "state"}, {{reply->member_count(), WordFor(reply->state())}}});
}

absl::Status AddMembers(Context& context) {
  auto request = context.New<v1::AddMembersRequest>();
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  ASSIGN_OR_RETURN(const auto attributes,
                   AttributesFrom(context, AllIds(context.args(), "attributes")));
  ASSIGN_OR_RETURN(const auto reply, context.client().AddMembers(request));
  RETURN_IF_ERROR(Prefixed(
      "the members were added, but not all their attributes: ",
      StoreAttributes(context.client(), context.New<v1::UpdateMembersRequest>(), attributes)
          .status()));
  return PrintRoster<v1::AddMembersResponse>(context, reply);
}

absl::StatusOr<std::vector<v1::MemberAttributes>> AttributesAsSet(const Args& args) {
  v1::MemberAttributes attributes;
  for (const std::string& text : args.All("set")) {
    const size_t equals = text.find('=');
    if (equals == std::string::npos) return Invalid("--set takes NAME=VALUE");
    if (double number = 0;
        absl::SimpleAtod(text.substr(equals + 1), &number) && std::isfinite(number)) {
      (*attributes.mutable_numbers())[text.substr(0, equals)] = number;
    } else {
      (*attributes.mutable_categories())[text.substr(0, equals)] = text.substr(equals + 1);
    }
  }
  std::vector<v1::MemberAttributes> members;
  for (const std::string& id : AllIds(args, "members")) members.emplace_back(attributes).set_id(id);
  return members;
}

absl::Status UpdateMembers(Context& context) {
  const Args& args = context.args();
  const bool from_file = args.Has("members-file");
  if (from_file ? args.Has("members") || args.Has("set") || !args.Has("attributes")
                : !args.Has("set") || args.Has("attributes"))
    return Invalid("give --members-file with --attributes, or --members with --set");
  ASSIGN_OR_RETURN(const auto members, from_file
                                           ? AttributesFrom(context, AllIds(args, "attributes"))
                                           : AttributesAsSet(args));
  if (members.empty()) return Invalid("no member is named");
  return PrintRoster(
      context, StoreAttributes(context.client(), context.New<v1::UpdateMembersRequest>(), members));
}

absl::Status GetMember(Context& context) {
  auto request = context.New<v1::GetMemberRequest>();
  request.set_member(context.args().Text("member"));
  ASSIGN_OR_RETURN(const auto reply, context.client().GetMember(request));
  const v1::Member& m = reply.member();
  const std::string attributes = absl::StrJoin(AttributeTexts(m), ", ", absl::PairFormatter("="));
  RETURN_IF_ERROR(context.Print(
      reply, {{"member", "rank", "score", "score_stddev", "leniency", "feedback", "attributes"},
              {{m.id(), m.rank(), m.score(), m.score_stddev(),
                Maybe(m.has_leniency(), m.leniency()), m.feedback_count(), attributes}},
              true}));
  if (context.format() != "table" || reply.recent_groups().empty()) return absl::OkStatus();
  Listing groups{{"time", "round_id", "members", "happiness"}};
  for (const auto& group : reply.recent_groups()) {
    groups.rows.push_back({TimeText(group.time()), Maybe(group.round_id() != 0, group.round_id()),
                           files::Ids(group.members().begin(), group.members().end()),
                           Maybe(group.has_happiness(), group.happiness())});
  }
  std::cout << "\n";
  return context.Print(reply, groups);
}

absl::Status RemoveMembers(Context& context) {
  auto request = context.New<v1::RemoveMembersRequest>();
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  request.set_erase(context.args().Has("erase"));
  if (request.erase())
    RETURN_IF_ERROR(
        context.Confirm("Erase " + Counted(request.members_size(), "id") + " for good?"));
  return PrintRoster(context, context.client().RemoveMembers(request));
}

template <typename Request, typename Reply>
absl::Status SetPairs(Context& context, absl::StatusOr<Reply> (Client::*call)(Request) const) {
  ASSIGN_OR_RETURN(v1::Constraints constraints, ConstraintsFrom(context));
  if (constraints.keep_together_size() + constraints.spread_size() +
          constraints.never_alone_size() >
      0)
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
  return {
      {"members", "list", "Show the scores, highest first", "partita members list class",
       SessionFlag(), ListMembers},
      {"members", "add", "Put members on the roster", "partita members add class --members ada,bo",
       SessionFlag() + MemberFlags() + AttributesFlag(), AddMembers},
      {"members", "get", "Show one member's estimate, attributes and recent groups",
       "partita members get class ada",
       SessionFlag() +
           Flags{{.name = "member", .help = "Their id", .required = true, .positional = true}},
       GetMember},
      {"members", "update", "Replace members' attributes",
       "partita members update class --members-file roster.csv --attributes role,year\n  partita "
       "members update class --members ada --set role=healer --set year=2",
       SessionFlag() + MemberFlags() + AttributesFlag() +
           Flags{{"set", Type::kTexts, "NAME=VALUE, for each of --members; repeatable"}},
       UpdateMembers},
      {"members", "remove", "Take members off the roster",
       "partita members remove class --members ada --erase",
       SessionFlag() + MemberFlags() + YesFlag() +
           Flags{{"erase", Type::kSwitch, "Also wipe their ids from everything stored"}},
       RemoveMembers},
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
