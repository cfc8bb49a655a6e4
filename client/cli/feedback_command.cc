#include <algorithm>
#include <span>

#include "absl/strings/str_format.h"
#include "base/random.h"
#include "client/cli/common_flags.h"

namespace partita::cli {
namespace {

// Part of the request ids of a load: changing it would make a load that is run again count twice.
constexpr size_t kBatchSize = 5000;

v1::Feedback ToProto(const files::FeedbackLine& line) {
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
  if (args.Has("group") && !args.Has("round")) return Invalid("--group needs --round");
  if (args.Has("round") && !args.Has("group") && !args.Has("rater") && !args.Has("members"))
    return Invalid("--round needs --group, --rater or --members, to say which group is meant");
  files::FeedbackLine line{0,
                           args.Integer("round"),
                           args.Small("group"),
                           args.Number("happiness"),
                           args.Text("rater"),
                           files::SplitIds(args.Text("members"), ',')};
  if (args.Has("weight")) line.weight = args.Number("weight");
  if (args.Has("time")) {
    ASSIGN_OR_RETURN(line.time, files::TimeReader(context.date_order()).Read(args.Text("time")));
  }
  auto request = context.New<v1::SubmitFeedbackRequest>();
  *request.add_feedback() = ToProto(line);
  return context.client().SubmitFeedback(request);
}

// Whether sending it again would add a rating, rather than replace this one.
bool CountsEachTime(const files::FeedbackLine& line) {
  return line.round_id == 0 && (line.rater.empty() || !line.time);
}

// Sends a file's ratings in batches. A batch of those that count each time has a request id: a hash
// of who met and when, in the file so far.
class Loader {
 public:
  Loader(Context& context, const v1::Session& session, size_t lines)
      : context_(context), lines_(lines), hash_(Fingerprint(context.args().Text("request-id"))) {
    total_.set_feedback_count(session.feedback_count());
    total_.set_state(session.state());
  }

  absl::Status Send(std::span<const files::FeedbackLine> lines) {
    for (ProgressLine progress; !lines.empty();
         lines = lines.subspan(std::min(kBatchSize, lines.size()))) {
      if (lines_ > kBatchSize) progress.ShowBar(done_, lines_, "ratings");
      RETURN_IF_ERROR(SendBatch(lines.first(std::min(kBatchSize, lines.size()))));
    }
    return absl::OkStatus();
  }

  size_t done() const { return done_; }
  const v1::SubmitFeedbackResponse& total() const { return total_; }

 private:
  absl::Status SendBatch(std::span<const files::FeedbackLine> batch) {
    auto request = context_.New<v1::SubmitFeedbackRequest>();
    std::vector<int> numbers;
    for (const files::FeedbackLine& line : batch) {
      *request.add_feedback() = ToProto(line);
      numbers.push_back(line.line);
    }
    const bool has_id = CountsEachTime(batch.front()) || context_.args().Has("request-id");
    request.set_request_id(has_id ? NextId(request) : "");
    const auto reply = context_.client().SubmitFeedback(request);
    const std::string file = context_.args().Text("file");
    if (Client::ReasonOf(reply.status()) == "REQUEST_ID_REUSED") {
      return absl::FailedPreconditionError(absl::StrCat(
          file, ", from line ", numbers[0],
          ": these groups were loaded before with other ratings, which they cannot replace. If "
          "these are new meetings, give them times, or pass a new --request-id"));
    }
    RETURN_IF_ERROR(AtLine(reply.status(), "feedback", file, numbers));
    done_ += batch.size();
    // A repeat gets the first reply, which has a count from the past.
    const int64_t added = reply->accepted_count() - reply->replaced_count();
    if (has_id && reply->feedback_count() < total_.feedback_count() + added)
      return absl::OkStatus();
    total_.set_accepted_count(total_.accepted_count() + reply->accepted_count());
    total_.set_replaced_count(total_.replaced_count() + reply->replaced_count());
    total_.set_feedback_count(reply->feedback_count());
    total_.set_state(reply->state());
    return absl::OkStatus();
  }

  std::string NextId(const v1::SubmitFeedbackRequest& request) {
    for (v1::Feedback meeting : request.feedback()) {
      meeting.clear_happiness();
      meeting.clear_weight();
      hash_ = Mix(hash_, Fingerprint(meeting.SerializeAsString()));
    }
    return absl::StrFormat("load-%016x", hash_);
  }

  Context& context_;
  size_t lines_;
  uint64_t hash_;
  size_t done_ = 0;
  v1::SubmitFeedbackResponse total_;
};

absl::StatusOr<v1::SubmitFeedbackResponse> SubmitFile(Context& context) {
  RETURN_IF_ERROR(
      context.args().Refuse({"happiness", "round", "group", "rater", "members", "weight", "time"},
                            "does not go with --file; give it a column there"));
  ASSIGN_OR_RETURN(std::vector<files::FeedbackLine> lines,
                   context.Load("file", files::ReadFeedback));
  if (lines.empty())
    return Invalid(context.args().Text("file"), " has no ratings: its happiness column is empty");
  ASSIGN_OR_RETURN(const v1::Session session,
                   context.client().GetSession(context.New<v1::GetSessionRequest>()));
  const auto rest = std::stable_partition(lines.begin(), lines.end(), CountsEachTime);
  Loader loader(context, session, lines.size());
  absl::Status status = loader.Send({lines.begin(), rest});
  if (status.ok()) status = loader.Send({rest, lines.end()});
  const v1::SubmitFeedbackResponse& total = loader.total();
  const auto done = static_cast<int64_t>(loader.done());
  if (!status.ok() && done > 0)
    Note(absl::StrCat(
        done,
        " of the ratings are stored. Run the command again to go on; they will not count twice."));
  RETURN_IF_ERROR(status);
  if (done > total.accepted_count()) {
    Note(absl::StrCat(done - total.accepted_count(),
                      " rating(s) had been loaded before, and were skipped. To count them as new, "
                      "pass a new --request-id."));
  }
  return total;
}

absl::Status Submit(Context& context) {
  ASSIGN_OR_RETURN(const auto reply,
                   context.args().Has("file") ? SubmitFile(context) : SubmitOne(context));
  return context.Print(reply, {{"accepted", "replaced", "feedback", "state"},
                               {{reply.accepted_count(), reply.replaced_count(),
                                 reply.feedback_count(), WordFor(reply.state())}}});
}

}  // namespace

Command FeedbackCommand() {
  return {
      "feedback",
      "submit",
      "Record ratings, from a file or one at a time",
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
      Submit};
}

}  // namespace partita::cli
