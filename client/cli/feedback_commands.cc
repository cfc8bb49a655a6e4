#include <algorithm>

#include "client/cli/common_flags.h"
#include "client/cli/feedback_loader.h"
#include "client/files/csv.h"

namespace partita::cli {
namespace {

absl::StatusOr<v1::SubmitFeedbackResponse> SubmitOne(Context& context) {
  const Args& args = context.args();
  if (!args.Has("happiness"))
    return Invalid(
        "give --file, or --happiness with --round and --group, or --happiness with --members");
  if (args.Has("group") && !args.Has("round")) return Invalid("--group needs --round");
  if (args.Has("round") && !args.Has("group") && !args.Has("rater") && !args.Has("members"))
    return Invalid("--round needs --group, --rater or --members, to say which group is meant");
  files::FeedbackLine line{0,
                           args.Integer("round"),
                           args.Small("group"),
                           args.Number("happiness"),
                           args.Text("rater"),
                           files::SplitIds(args.Text("members"), ',')};
  line.id = args.Text("id");
  if (args.Has("weight")) line.weight = args.Number("weight");
  if (args.Has("time")) {
    ASSIGN_OR_RETURN(line.time, files::TimeReader(context.date_order()).Read(args.Text("time")));
  }
  auto request = context.New<v1::SubmitFeedbackRequest>();
  *request.add_feedback() = ToProto(line);
  return context.client().SubmitFeedback(request);
}

absl::StatusOr<v1::SubmitFeedbackResponse> SubmitFile(Context& context) {
  RETURN_IF_ERROR(context.args().Refuse(
      {"happiness", "round", "group", "rater", "members", "weight", "time", "id"},
      "does not go with --file; give it a column there"));
  ASSIGN_OR_RETURN(std::vector<files::FeedbackLine> lines,
                   context.Load("file", files::ReadFeedback));
  if (lines.empty())
    return Invalid(context.args().Text("file"), " has no ratings: its happiness column is empty");
  return LoadFeedback(context, std::move(lines));
}

absl::Status SubmitFeedback(Context& context) {
  ASSIGN_OR_RETURN(const auto reply,
                   context.args().Has("file") ? SubmitFile(context) : SubmitOne(context));
  return context.Print(reply, {{"accepted", "replaced", "feedback", "state"},
                               {{reply.accepted_count(), reply.replaced_count(),
                                 reply.feedback_count(), WordFor(reply.state())}}});
}

absl::Status ListFeedback(Context& context) {
  auto request = context.New<v1::ListFeedbackRequest>();
  request.set_round_id(context.args().Integer("round"));
  request.set_member(context.args().Text("member"));
  request.set_wild_only(context.args().Has("wild"));
  request.set_page_size(5000);
  ASSIGN_OR_RETURN(const auto reply, context.client().ListFeedback(request));
  Listing listing{
      {"time", "round_id", "group_index", "members", "rater", "happiness", "weight", "wild"}};
  for (const v1::StoredFeedback& stored : reply.feedback()) {
    const v1::Feedback& f = stored.feedback();
    listing.rows.push_back({TimeText(f.time()), Maybe(f.round_id() != 0, f.round_id()),
                            Maybe(f.round_id() != 0, f.group_index()),
                            files::Ids(f.members().begin(), f.members().end()), f.rater(),
                            f.happiness(), f.weight(), stored.wild() ? "yes" : "no"});
  }
  return context.Print(reply, listing);
}

}  // namespace

Commands FeedbackCommands() {
  return {
      {"feedback", "submit", "Record ratings, from a file or one at a time",
       "partita feedback submit class --file round.csv\n  partita feedback submit class --round 3 "
       "--group 0 --happiness 4",
       SessionFlag() +
           Flags{{.name = "file",
                  .type = Type::kFile,
                  .help = "A table of ratings, each with its group or its rater and ratee",
                  .letter = 'f'},
                 {"round", Type::kInteger, "The round's id"},
                 {"group", Type::kInteger, "The group's index, from 0"},
                 {"happiness", Type::kNumber, "The rating"},
                 {"rater", Type::kText, "Which member gave it"},
                 {"members", Type::kText, "Who took part, with commas between"},
                 {"weight", Type::kNumber, "How many ratings it is worth (1)"},
                 {"time", Type::kText, "When the group met"},
                 {"id", Type::kText, "Names the rating, so that sending it again replaces it"}},
       SubmitFeedback},
      {"feedback", "list", "List the ratings, and mark those left out as wild",
       "partita feedback list class --round 3\n  partita feedback list class --wild",
       SessionFlag() +
           Flags{{"round", Type::kInteger, "Only those of this round"},
                 {"member", Type::kText, "Only those of groups that this member was in"},
                 {"wild", Type::kSwitch, "Only those left out as wild"}},
       ListFeedback}};
}

}  // namespace partita::cli
