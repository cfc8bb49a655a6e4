#include <algorithm>
#include <span>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "base/random.h"
#include "client/cli/shared.h"

namespace partita {
namespace {

// Part of the request ids of a load: changing it would make a load that is run again count twice.
constexpr size_t kBatchSize = 5000;

// As CSV, a round is a form: fill in its last column, and it is a feedback file.
absl::Status PrintRound(const Context& context, const absl::StatusOr<v1::Round>& round) {
  RETURN_IF_ERROR(round.status());
  const bool form = context.format() == "csv";
  Listing listing{{"round_id", "group_index", "members"}};
  if (form) listing.header.emplace_back("happiness");
  for (int g = 0; g < round->groups_size(); ++g) {
    listing.rows.push_back({round->round_id(), g, IdsOf(round->groups(g))});
    if (form) listing.rows.back().emplace_back("");
  }
  const bool cancelled = round->state() == v1::ROUND_STATE_CANCELLED;
  return context.Print(*round, listing,
                       cancelled ? "This round is cancelled." : WaitingText(round->unplaced()));
}

absl::Status Propose(Context& context) {
  auto request = context.New<v1::ProposeRoundRequest>();
  RETURN_IF_ERROR(PoolsFrom(context, *request.mutable_pools()));
  ASSIGN_OR_RETURN(*request.mutable_constraints(), ConstraintsFrom(context));
  return PrintRound(context, context.client().ProposeRound(request));
}

template <typename Request>
Request AboutRound(const Context& context) {
  auto request = context.New<Request>();
  request.set_round_id(context.args().Integer("round"));
  return request;
}

absl::Status List(Context& context) {
  ASSIGN_OR_RETURN(const auto reply,
                   context.client().ListRounds(context.New<v1::ListRoundsRequest>()));
  Listing listing{{"round_id", "state", "groups", "unplaced", "created"}};
  for (const v1::Round& round : reply.rounds()) {
    listing.rows.push_back(
        {round.round_id(), Word(v1::RoundState_Name(round.state()), "ROUND_STATE_"),
         round.groups_size(), round.unplaced_size(), TimeText(round.create_time())});
  }
  return context.Print(reply, listing);
}

v1::Feedback ToProto(const FeedbackLine& line) {
  v1::Feedback item;
  item.set_round_id(line.round_id);
  item.set_group_index(line.group_index);
  item.set_happiness(line.happiness);
  item.set_rater(line.rater);
  item.mutable_members()->Assign(line.members.begin(), line.members.end());
  if (line.weight) item.set_weight(*line.weight);
  if (line.time) {
    const timespec parts = absl::ToTimespec(*line.time);
    item.mutable_time()->set_seconds(parts.tv_sec);
    item.mutable_time()->set_nanos(static_cast<int>(parts.tv_nsec));
  }
  return item;
}

absl::StatusOr<v1::SubmitFeedbackResponse> SubmitOne(Context& context) {
  const Args& args = context.args();
  if (!args.Has("happiness"))
    return Invalid(
        "give --file, or --happiness with --round and --group, or --happiness with --members");
  if (args.Has("round") != args.Has("group")) return Invalid("--round and --group go together");
  FeedbackLine line{0,
                    args.Integer("round"),
                    args.Small("group"),
                    args.Number("happiness"),
                    args.Text("rater"),
                    SplitIds(args.Text("members"), ',')};
  if (args.Has("weight")) line.weight = args.Number("weight");
  if (args.Has("time")) {
    ASSIGN_OR_RETURN(line.time, TimeReader(TimeReader::Order::kUnknown).Read(args.Text("time")));
  }
  auto request = context.New<v1::SubmitFeedbackRequest>();
  *request.add_feedback() = ToProto(line);
  return context.client().SubmitFeedback(request);
}

// Turns the server's "feedback[3].rater ..." into "FILE, line 5: rater ...".
absl::Status AtLine(const absl::Status& status, const std::string& file,
                    std::span<const FeedbackLine> batch) {
  absl::string_view message = status.message();
  size_t index = 0;
  const size_t end = message.find("].");
  if (!absl::StartsWith(message, "feedback[") ||
      !absl::SimpleAtoi(message.substr(9, end - 9), &index) || index >= batch.size())
    return status;
  return {status.code(),
          absl::StrCat(file, ", line ", batch[index].line, ": ", message.substr(end + 2))};
}

// Ratings of proposed groups replace earlier ones, so sending them again is harmless. The others
// would count twice, so their batch's request id is a hash of the session and the file so far.
absl::StatusOr<v1::SubmitFeedbackResponse> SubmitFile(Context& context) {
  ASSIGN_OR_RETURN(const std::vector<FeedbackLine> lines, context.Load("file", ReadFeedback));
  if (lines.empty())
    return Invalid(context.args().Text("file"), " has no ratings: its happiness column is empty");
  ASSIGN_OR_RETURN(const v1::Session session,
                   context.client().GetSession(context.New<v1::GetSessionRequest>()));
  uint64_t hash =
      Fingerprint(context.args().Text("request-id") + session.create_time().SerializeAsString());
  ProgressLine progress;
  v1::SubmitFeedbackResponse total;
  for (size_t done = 0; done < lines.size(); done += kBatchSize) {
    if (lines.size() > kBatchSize) progress.ShowBar(done, lines.size(), "ratings");
    const auto batch = std::span(lines).subspan(done, std::min(kBatchSize, lines.size() - done));
    auto request = context.New<v1::SubmitFeedbackRequest>();
    for (const FeedbackLine& line : batch) *request.add_feedback() = ToProto(line);
    hash = Mix(hash, Fingerprint(request.SerializeAsString()));
    const bool history = std::any_of(batch.begin(), batch.end(),
                                     [](const FeedbackLine& line) { return line.round_id == 0; });
    request.set_request_id(
        history || context.args().Has("request-id") ? absl::StrFormat("load-%016x", hash) : "");
    const auto reply = context.client().SubmitFeedback(request);
    if (!reply.ok() && done > 0)
      Note(absl::StrCat(
          "The first ", done,
          " ratings are stored. Run the command again to go on; they will not count twice."));
    RETURN_IF_ERROR(AtLine(reply.status(), context.args().Text("file"), batch));
    total.set_accepted_count(total.accepted_count() + reply->accepted_count());
    total.set_replaced_count(total.replaced_count() + reply->replaced_count());
    total.set_feedback_count(std::max(session.feedback_count(), reply->feedback_count()));
    total.set_state(reply->state());
  }
  return total;
}

absl::Status Submit(Context& context) {
  if (context.args().Has("file") && context.args().Has("happiness"))
    return Invalid("give --file or --happiness, not both");
  ASSIGN_OR_RETURN(const auto reply,
                   context.args().Has("file") ? SubmitFile(context) : SubmitOne(context));
  return context.Print(reply, {{"accepted", "replaced", "feedback", "state"},
                               {{reply.accepted_count(), reply.replaced_count(),
                                 reply.feedback_count(), WordFor(reply.state())}}});
}

}  // namespace

Commands RoundCommands() {
  const Flags round = SessionFlag() + Flags{{.name = "round",
                                             .type = Type::kInteger,
                                             .help = "The round's id",
                                             .required = true,
                                             .positional = true}};
  return {
      {"round", "propose", "Open a round of groups to try",
       "partita round propose class --output csv > round.csv",
       SessionFlag() + PoolFlags() + ConstraintFlags(), Propose},
      {"round", "get", "Read a round again", "partita round get class 3", round,
       [](Context& context) {
         return PrintRound(context,
                           context.client().GetRound(AboutRound<v1::GetRoundRequest>(context)));
       }},
      {"round", "list", "List the rounds", "partita round list class", SessionFlag(), List},
      {"round", "cancel", "Close a round to feedback", "partita round cancel class 3", round,
       [](Context& context) {
         return PrintRound(
             context, context.client().CancelRound(AboutRound<v1::CancelRoundRequest>(context)));
       }},
      {"feedback", "submit", "Record ratings, from a file or one at a time",
       "partita feedback submit class --file round.csv\n  partita feedback submit class --round 3 "
       "--group 0 --happiness 4",
       SessionFlag() + Flags{{.name = "file",
                              .type = Type::kFile,
                              .help = "CSV with happiness, and round_id and group_index or members",
                              .letter = 'f'},
                             {"round", Type::kInteger, "The round's id"},
                             {"group", Type::kInteger, "The group's index, from 0"},
                             {"happiness", Type::kNumber, "The rating"},
                             {"rater", Type::kText, "Which member gave it"},
                             {"members", Type::kText, "Who took part, with commas between"},
                             {"weight", Type::kNumber, "How many ratings it is worth (1)"},
                             {"time", Type::kText, "When the group met"}},
       Submit}};
}

}  // namespace partita
