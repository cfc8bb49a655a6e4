// One self-contained HTML page about a session: no scripts, and nothing fetched.
#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "client/cli/common_flags.h"
#include "client/cli/whole_file.h"
#include "client/report/chart.h"

namespace partita::cli {
namespace {

constexpr int kMostDrawn = 160;
constexpr int kMostListed = 40;
constexpr int kListedAtEachEnd = 10;

constexpr char kStyle[] = R"(
:root{color-scheme:light dark;--ink:#1c2430;--soft:#5a6675;--rule:#dde2e9;--page:#f5f6f8;--card:#fff;--main:#1f63c6}
@media(prefers-color-scheme:dark){:root{--ink:#e5e9f0;--soft:#9ba7b6;--rule:#353e4b;--page:#14181e;--card:#1d232c;--main:#74a9f5}}
body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--page);max-width:1100px;margin:0 auto;padding:20px;overflow-wrap:anywhere}
h1{margin:0;font-size:26px}h2{margin:0 0 4px;font-size:17px}p{margin:4px 0}.note,th,dt{color:var(--soft);font-size:13px}
main{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr));gap:14px;margin-top:14px}
section{background:var(--card);border:1px solid var(--rule);border-radius:8px;padding:14px 18px}
.verdict{grid-column:1/-1;border-left:6px solid #c77c11}.verdict.good{border-left-color:#23894f}.wide{grid-column:1/-1}
dl{display:flex;flex-wrap:wrap;gap:4px 40px;margin:10px 0 0}dd{margin:0;font-size:20px;font-variant-numeric:tabular-nums}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}
td,th{text-align:left;padding:3px 12px 3px 0;border-bottom:1px solid var(--rule)}td:first-child,th{white-space:nowrap}
svg{width:100%;height:auto}text{font-size:12px;fill:var(--soft)}circle{fill:var(--main)}.grid{stroke:var(--rule)}
.line,.baseline{fill:none;stroke-width:2}.line{stroke:var(--main)}.baseline{stroke:var(--soft);stroke-dasharray:5 4}
.range{stroke:var(--main);stroke-width:2;opacity:.4})";

struct Material {
  v1::Session session;
  v1::SessionHistory history;
  std::vector<v1::Member> members;  // By rank.
  v1::Grouping grouping;
};

std::string Section(absl::string_view title, absl::string_view note, absl::string_view body,
                    absl::string_view style = "") {
  return absl::StrFormat("<section class=\"%s\"><h2>%s</h2><p class=\"note\">%s</p>%s</section>\n",
                         style, title, note, body);
}

// The order can settle simply because everyone is alike, and that is no reason to trust any groups.
bool IsTrusted(const v1::Session& s) {
  return s.state() == v1::SESSION_STATE_CONVERGED && s.signal() >= v1::SIGNAL_WEAK;
}

const char* Headline(const v1::Session& s, const v1::Grouping& best) {
  if (IsTrusted(s)) return "These groups can be trusted";
  if (s.state() == v1::SESSION_STATE_CONVERGED) {
    return best.value() - best.random_value() <= 0.01 * std::abs(best.random_value())
               ? "Any grouping does about as well"
               : "The order has settled, but no gain over random groups is shown yet";
  }
  if (s.signal() == v1::SIGNAL_CLEAR) return "Better than random groups, but not final yet";
  if (s.signal() == v1::SIGNAL_WEAK) return "Only a little better than random groups so far";
  return "Do not rely on these groups yet";
}

std::string Verdict(const v1::Session& s, const v1::Grouping& best) {
  std::string figures;
  const auto add = [&](const char* name, const std::string& value) {
    absl::StrAppend(&figures, "<div><dt>", name, "</dt><dd>", value, "</dd></div>");
  };
  add("Members", absl::StrCat(s.member_count()));
  add("Rounds", absl::StrCat(s.round_count()));
  add("Ratings", absl::StrCat(s.feedback_count()));
  add("Confidence", absl::StrFormat("%.1f%%", 100 * s.confidence()));
  add("Noise in a rating", absl::StrFormat("%.3g", s.noise()));
  add("Gain over random", absl::StrFormat("%+.3g", s.expected_gain()));
  return absl::StrFormat("<section class=\"verdict%s\"><h2>%s</h2><p>%s</p><dl>%s</dl></section>\n",
                         IsTrusted(s) ? " good" : "", Headline(s, best), Html(s.summary()),
                         figures);
}

std::string Curves(const v1::SessionHistory& history) {
  Series doubt;
  for (const auto& point : history.learning_curve())
    doubt.points.push_back({static_cast<double>(point.feedback_count()), point.score_stddev()});
  Series proposed{"as proposed"};
  Series random{"random groups", true};
  for (const auto& span : history.rounds()) {
    proposed.points.push_back({static_cast<double>(span.last_round_id()), span.happiness()});
    random.points.push_back({static_cast<double>(span.last_round_id()), span.random_happiness()});
  }
  return Section("Learning curve", "How uncertain a typical score was, as the ratings came in.",
                 Draw({"ratings", "uncertainty", true, {doubt}})) +
         Section("Happiness by round",
                 "The two lines part only with the earn strategy: the others propose groups to "
                 "learn from.",
                 Draw({"round", "mean rating", false, {random, proposed}}));
}

// The indices to list of `count` items: all, or both ends with -1 for the gap.
std::vector<int> Listed(int count) {
  std::vector<int> indices;
  for (int i = 0; i < count; ++i) {
    if (count > kMostListed && i == kListedAtEachEnd) {
      indices.push_back(-1);
      i = count - kListedAtEachEnd;
    }
    indices.push_back(i);
  }
  return indices;
}

std::string Gap(int count, const char* command) {
  return absl::StrFormat(
      "<tr><td colspan=\"4\" class=\"note\">%d more; <code>partita %s</code> gives them "
      "all</td></tr>",
      count - 2 * kListedAtEachEnd, command);
}

std::string Scores(const std::vector<v1::Member>& members) {
  const auto count = static_cast<int>(members.size());
  const int drawn = std::min(count, kMostDrawn);
  Series scores{.joined = false};
  for (int64_t i = 0; i < drawn; ++i) {
    const v1::Member& m = members[i * (count - 1) / std::max(1, drawn - 1)];
    scores.points.push_back(
        {static_cast<double>(m.rank()), m.score(), 1.96 * m.score_stddev(), m.id()});
  }
  return Section(
      "Scores",
      absl::StrCat(
          "Each with its 95% interval",
          drawn < count ? absl::StrCat(", for ", drawn, " members spread evenly by rank.") : "."),
      Draw({"rank", "score", false, {scores}}));
}

std::string Ranking(const std::vector<v1::Member>& members) {
  std::string rows = "<tr><th>Rank</th><th>Member</th><th>Score</th><th>Ratings</th></tr>";
  for (const int i : Listed(static_cast<int>(members.size()))) {
    rows += i < 0 ? Gap(static_cast<int>(members.size()), "members list")
                  : absl::StrFormat(
                        "<tr><td>%d</td><td><bdi>%s</bdi></td><td>%.3g &plusmn; "
                        "%.2g</td><td>%d</td></tr>",
                        members[i].rank(), Html(members[i].id()), members[i].score(),
                        1.96 * members[i].score_stddev(), members[i].feedback_count());
  }
  return Section("Members", "By estimated score, with its 95% interval.",
                 "<table>" + rows + "</table>", "wide");
}

std::string Groups(const v1::Grouping& grouping) {
  std::string rows;
  for (const int g : Listed(grouping.groups_size())) {
    std::string names;
    for (int i = 0; g >= 0 && i < grouping.groups(g).members_size(); ++i) {
      absl::StrAppend(&names, i > 0 ? " &middot; " : "", "<bdi>",
                      Html(grouping.groups(g).members(i)), "</bdi>");
    }
    rows += g < 0 ? Gap(grouping.groups_size(), "grouping")
                  : absl::StrFormat("<tr><td>%d</td><td>%s</td></tr>", g, names);
  }
  return Section(
      grouping.provisional() ? "Best groups so far" : "Best groups",
      absl::StrFormat("By the estimates they score %.4g (%s), against %.4g for random groups. %s",
                      grouping.value(), WordFor(grouping.objective()), grouping.random_value(),
                      Html(WaitingText(grouping.unplaced()))),
      "<table>" + rows + "</table>");
}

std::string Page(const Material& material) {
  const v1::Session& s = material.session;
  return absl::StrCat(
      "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
      "'unsafe-inline'\">",
      "<title>", Html(s.session()), " - Partita</title><style>", kStyle, "</style>\n<h1>",
      Html(s.session()), "</h1>",
      absl::StrFormat("<p class=\"note\">Tenant %s, groups of %d, as of %s</p>\n", Html(s.tenant()),
                      s.config().group_size(), TimeText(s.update_time())),
      "<main>", Verdict(s, material.grouping), Curves(material.history), Scores(material.members),
      Groups(material.grouping), Ranking(material.members), "</main></html>\n");
}

absl::Status Report(Context& context) {
  const Client& client = context.client();
  Material material;
  RETURN_IF_ERROR(CaughtUp(client, context.New<v1::GetSessionRequest>()).status());
  ASSIGN_OR_RETURN(material.history,
                   client.GetSessionHistory(context.New<v1::GetSessionHistoryRequest>()));
  auto list = context.New<v1::ListMembersRequest>();
  list.set_page_size(10'000);
  ASSIGN_OR_RETURN(const auto roster, client.ListMembers(list));
  material.members.assign(roster.members().begin(), roster.members().end());
  std::sort(material.members.begin(), material.members.end(),
            [](const v1::Member& a, const v1::Member& b) { return a.rank() < b.rank(); });
  auto grouping = context.New<v1::GetGroupingRequest>();
  grouping.set_allow_provisional(true);
  ASSIGN_OR_RETURN(material.grouping, client.GetGrouping(grouping));
  // A large session's checks run in the background, and have had the time since the first call.
  ASSIGN_OR_RETURN(material.session, client.GetSession(context.New<v1::GetSessionRequest>()));
  return WriteWholeFile(context.args().Text("file", "-"), [&](std::ostream& out) {
    out << Page(material);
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
