#include "client/cli/feedback_loader.h"

#include <span>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_format.h"
#include "base/random.h"
#include "base/text.h"

namespace partita::cli {
namespace {

// It is part of the request ids of a load: changing it would let a corrected file count twice.
constexpr size_t kBatchSize = 5000;

bool NeedsId(const files::FeedbackLine& line) {
  return line.round_id == 0 && line.id.empty() && (line.rater.empty() || !line.time);
}

void NamePeerRatings(uint64_t salt, std::vector<files::FeedbackLine>& lines) {
  absl::flat_hash_map<std::string, int> copies;
  for (files::FeedbackLine& line : lines) {
    if (line.peer_key.empty() || !NeedsId(line)) continue;
    line.id = absl::StrFormat("peer-%016x",
                              Mix(Mix(salt, Fingerprint(line.peer_key)), copies[line.peer_key]++));
  }
}

// A batch of ratings that need ids also has a request id, which is a hash of who met and when in
// the file so far. That is how a file with corrected ratings is noticed, and refused.
class Loader {
 public:
  Loader(Context& context, const v1::Session& session, size_t lines)
      : context_(context),
        lines_(lines),
        salt_(Fingerprint(context.args().Text("request-id"))),
        meetings_hash_(salt_),
        ratings_hash_(salt_) {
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
    context_.SetLines("feedback", "file", std::move(numbers));
    const bool needs_ids = NeedsId(batch.front());
    const bool has_request_id = needs_ids || context_.args().Has("request-id");
    request.set_request_id(has_request_id ? NextRequestId(request) : "");
    auto reply = context_.client().SubmitFeedback(needs_ids ? WithIds(request) : request);
    // An earlier version loaded without ids, and its batch is known again only in that form.
    if (needs_ids && IsReuse(reply.status())) reply = context_.client().SubmitFeedback(request);
    if (IsReuse(reply.status())) {
      return absl::FailedPreconditionError(absl::StrCat(
          context_.args().Text("file"), ", from line ", batch.front().line,
          ": these groups were loaded before with other ratings, which they cannot replace. If "
          "these are new meetings, give them times, or pass a new --request-id"));
    }
    RETURN_IF_ERROR(reply.status());
    done_ += batch.size();
    // A repeat gets the first reply, which has a count from the past.
    const int64_t added = reply->accepted_count() - reply->replaced_count();
    if (has_request_id && reply->feedback_count() < total_.feedback_count() + added)
      return absl::OkStatus();
    total_.set_accepted_count(total_.accepted_count() +
                              (needs_ids ? added : reply->accepted_count()));
    total_.set_replaced_count(total_.replaced_count() + (needs_ids ? 0 : reply->replaced_count()));
    total_.set_feedback_count(reply->feedback_count());
    total_.set_state(reply->state());
    return absl::OkStatus();
  }

  static bool IsReuse(const absl::Status& status) {
    return Client::ReasonOf(status) == "REQUEST_ID_REUSED";
  }

  std::string NextRequestId(const v1::SubmitFeedbackRequest& request) {
    for (v1::Feedback meeting : request.feedback()) {
      meeting.clear_happiness();
      meeting.clear_weight();
      meetings_hash_ = Mix(meetings_hash_, Fingerprint(meeting.SerializeAsString()));
    }
    return absl::StrFormat("load-%016x", meetings_hash_);
  }

  v1::SubmitFeedbackRequest WithIds(v1::SubmitFeedbackRequest request) {
    for (v1::Feedback& rating : *request.mutable_feedback()) {
      const uint64_t content = Mix(salt_, Fingerprint(rating.SerializeAsString()));
      if (!rating.has_time()) ratings_hash_ = Mix(ratings_hash_, content);
      rating.set_id(absl::StrFormat(
          "row-%016x", rating.has_time() ? Mix(content, copies_[content]++) : ratings_hash_));
    }
    return request;
  }

  Context& context_;
  size_t lines_;
  uint64_t salt_;
  uint64_t meetings_hash_;
  uint64_t ratings_hash_;
  absl::flat_hash_map<uint64_t, int> copies_;  // How often each content with a time has come.
  size_t done_ = 0;
  v1::SubmitFeedbackResponse total_;
};

}  // namespace

v1::Feedback ToProto(const files::FeedbackLine& line) {
  v1::Feedback item;
  item.set_round_id(line.round_id);
  item.set_group_index(line.group_index);
  item.set_happiness(line.happiness);
  item.set_rater(line.rater);
  item.mutable_members()->Assign(line.members.begin(), line.members.end());
  item.set_id(line.id);
  if (line.weight) item.set_weight(*line.weight);
  if (line.time) {
    const timespec parts = absl::ToTimespec(*line.time);
    item.mutable_time()->set_seconds(parts.tv_sec);
    item.mutable_time()->set_nanos(static_cast<int>(parts.tv_nsec));
  }
  return item;
}

absl::StatusOr<v1::SubmitFeedbackResponse> LoadFeedback(Context& context,
                                                        std::vector<files::FeedbackLine> lines) {
  ASSIGN_OR_RETURN(const v1::Session session,
                   context.client().GetSession(context.New<v1::GetSessionRequest>()));
  NamePeerRatings(Fingerprint(context.args().Text("request-id")), lines);
  const auto rest = std::stable_partition(lines.begin(), lines.end(), NeedsId);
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
    Note("Skipped " + Counted(done - total.accepted_count(), "rating") +
         " that had been loaded before. To count them as new, pass a new --request-id.");
  }
  return total;
}

}  // namespace partita::cli
