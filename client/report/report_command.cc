// `partita report`: one self-contained HTML page about a session, with no scripts.
#include "client/cli/common_flags.h"
#include "client/cli/whole_file.h"
#include "client/report/html.h"
#include "client/report/session_sections.h"

namespace partita::cli {
namespace {

absl::Status Report(Context& context) {
  const Client& client = context.client();
  RETURN_IF_ERROR(CaughtUp(client, context.New<v1::GetSessionRequest>()).status());
  ASSIGN_OR_RETURN(const v1::SessionHistory history,
                   client.GetSessionHistory(context.New<v1::GetSessionHistoryRequest>()));
  ASSIGN_OR_RETURN(const std::vector<v1::Member> members,
                   RankedMembers(client, context.New<v1::ListMembersRequest>()));
  auto request = context.New<v1::GetGroupingRequest>();
  request.set_allow_provisional(true);
  ASSIGN_OR_RETURN(const v1::Grouping best, client.GetGrouping(request));
  // A large session's checks run in the background, and have had the time since the first call.
  ASSIGN_OR_RETURN(const v1::Session session,
                   client.GetSession(context.New<v1::GetSessionRequest>()));
  return WriteWholeFile(context.args().Text("file", "-"), [&](std::ostream& out) {
    out << Document(
        session.session(),
        absl::StrCat(Heading(session), "<main>", Verdict(session, &best),
                     GainCharts(session, history), WhatWasLearned(session, history, members),
                     BestGroups(best), Ranking(members), "</main>"));
    return absl::OkStatus();
  });
}

}  // namespace

Command ReportCommand() {
  return {"",
          "report",
          "Write a session's report as one HTML page",
          "partita report class --file class.html",
          SessionFlag() + Flags{{.name = "file",
                                 .type = Type::kFile,
                                 .help = "The page (standard output)",
                                 .letter = 'f'}},
          Report};
}

}  // namespace partita::cli
