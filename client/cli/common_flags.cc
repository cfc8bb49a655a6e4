#include "client/cli/common_flags.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"

namespace partita::cli {

Flags SessionFlag() {
  return {{.name = "session",
           .help = "The session's name",
           .required = true,
           .positional = true,
           .from_environment = true}};
}

Flags YesFlag() {
  return {{.name = "yes", .type = Type::kSwitch, .help = "Do not ask first", .letter = 'y'}};
}

std::vector<files::Ids> IdLists(const Args& args, const std::string& flag) {
  std::vector<files::Ids> lists;
  for (const std::string& text : args.All(flag)) lists.push_back(files::SplitIds(text, ','));
  return lists;
}

files::Ids AllIds(const Args& args, const std::string& flag) {
  files::Ids all;
  for (const files::Ids& ids : IdLists(args, flag)) all.insert(all.end(), ids.begin(), ids.end());
  return all;
}

absl::StatusOr<v1::Session> CaughtUp(const Client& client, const v1::GetSessionRequest& request) {
  ASSIGN_OR_RETURN(v1::Session session, client.GetSession(request));
  const int64_t wanted = session.feedback_count();
  const absl::Time give_up = absl::Now() + absl::Minutes(1);
  ProgressLine progress;
  while (session.feedback_count() - session.feedback_pending() < wanted && absl::Now() < give_up) {
    progress.Show("waiting for the server's fit");
    absl::SleepFor(absl::Milliseconds(200));
    ASSIGN_OR_RETURN(session, client.GetSession(request));
  }
  return session;
}

std::string Word(const std::string& name, absl::string_view prefix) {
  const std::string word =
      absl::AsciiStrToLower(absl::StrReplaceAll(absl::StripPrefix(name, prefix), {{"_", "-"}}));
  return word == "unspecified" ? "" : word;
}

std::string WordFor(v1::SessionState state) {
  return Word(v1::SessionState_Name(state), "SESSION_STATE_");
}
std::string WordFor(v1::Objective objective) {
  return Word(v1::Objective_Name(objective), "OBJECTIVE_");
}

std::string WordFor(v1::Strategy strategy) {
  return Word(v1::Strategy_Name(strategy), "STRATEGY_");
}

std::string WordFor(v1::Model model) { return Word(v1::Model_Name(model), "MODEL_"); }

std::string IntervalText(const v1::Interval& interval) {
  return absl::StrFormat("%+.3g (%.3g to %.3g)", interval.value(), interval.low(), interval.high());
}

std::string TimeText(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixSeconds(time.seconds()),
                          absl::UTCTimeZone());
}

Flags ByMemberFlag() {
  return {{"by-member", Type::kSwitch, "Print a row for each member, and not for each group"}};
}

Listing GroupListing(const Args& args,
                     const google::protobuf::RepeatedPtrField<v1::Group>& groups) {
  const bool labelled = std::any_of(groups.begin(), groups.end(),
                                    [](const v1::Group& group) { return !group.label().empty(); });
  const bool by_member = args.Has("by-member");
  Listing listing{{"group_index", by_member ? "member" : "members"}};
  if (labelled) listing.header.emplace_back("label");
  for (int g = 0; g < groups.size(); ++g) {
    const files::Ids ids = IdsOf(groups[g]);
    for (const Cell& who :
         by_member ? std::vector<Cell>(ids.begin(), ids.end()) : std::vector<Cell>{ids}) {
      listing.rows.push_back({g, who});
      if (labelled) listing.rows.back().emplace_back(groups[g].label());
    }
  }
  return listing;
}

std::vector<std::string> RatingsByGroup(const v1::Round& round,
                                        const v1::ListFeedbackResponse& ratings) {
  std::vector<std::string> texts(round.groups_size());
  for (const v1::StoredFeedback& stored : ratings.feedback()) {
    const v1::Feedback& rating = stored.feedback();
    std::string& text = texts.at(rating.group_index());
    const std::string about =
        absl::StrCat(rating.rater(), stored.wild() && !rating.rater().empty() ? ", " : "",
                     stored.wild() ? "wild" : "");
    absl::StrAppend(&text, text.empty() ? "" : ", ", rating.happiness(),
                    about.empty() ? "" : " (" + about + ")");
  }
  return texts;
}

std::string WaitingText(const google::protobuf::RepeatedPtrField<v1::Unplaced>& unplaced) {
  if (unplaced.empty()) return "";
  return absl::StrCat(
      "Waiting: ",
      absl::StrJoin(unplaced, ", ",
                    [](std::string* out, const v1::Unplaced& one) {
                      absl::StrAppend(
                          out, one.member(), " (",
                          Word(v1::UnplacedReason_Name(one.reason()), "UNPLACED_REASON_"), ")");
                    }),
      ".");
}

}  // namespace partita::cli
