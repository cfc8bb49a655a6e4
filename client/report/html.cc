#include "client/report/html.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"

namespace partita::cli {
namespace {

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
.range{stroke:var(--main);stroke-width:2;opacity:.4}
a{color:var(--main)}ul{margin:6px 0;padding-left:20px}.scroll{overflow-x:auto}.verdict.harm{border-left-color:#c4302b}
section{min-width:0}td{overflow-wrap:normal}td:has(bdi){overflow-wrap:anywhere;min-width:9em;white-space:normal}
input,button{font:inherit;padding:4px 10px;max-width:100%;box-sizing:border-box}form{margin-top:10px}
@media(max-width:500px){body{padding:10px}section{padding:12px}text{font-size:16px}dl{gap:4px 22px}})";

}  // namespace

std::string Html(absl::string_view text) {
  return absl::StrReplaceAll(
      Printable(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string Names(const std::vector<std::string>& texts) {
  std::string html;
  for (const std::string& text : texts)
    absl::StrAppend(&html, html.empty() ? "" : " &middot; ", "<bdi>", Html(text), "</bdi>");
  return html;
}

std::string Section(absl::string_view title, absl::string_view note, absl::string_view body,
                    absl::string_view style) {
  return absl::StrFormat("<section class=\"%s\"><h2>%s</h2><p class=\"note\">%s</p>%s</section>\n",
                         style, title, note, body);
}

std::string Table(const std::vector<std::string>& header, const Rows& rows) {
  std::string html = "<div class=\"scroll\"><table><tr>";
  for (const std::string& name : header) absl::StrAppend(&html, "<th>", name, "</th>");
  for (const std::vector<std::string>& row : rows) {
    const std::string start =
        row.size() < header.size()
            ? absl::StrFormat(R"(<td colspan="%d" class="note">)", header.size())
            : "<td>";
    html += "</tr><tr>";
    for (const std::string& cell : row) absl::StrAppend(&html, start, cell, "</td>");
  }
  return html + "</tr></table></div>";
}

std::string Figures(const std::vector<std::pair<std::string, std::string>>& figures) {
  std::string html = "<dl>";
  for (const auto& [name, value] : figures)
    absl::StrAppend(&html, "<div><dt>", name, "</dt><dd>", value, "</dd></div>");
  return html + "</dl>";
}

std::string Document(absl::string_view title_text, absl::string_view body,
                     absl::string_view script_nonce) {
  const std::string scripts =
      script_nonce.empty()
          ? ""
          : absl::StrCat("; connect-src 'self'; script-src 'nonce-", script_nonce, "'");
  return absl::StrCat(
      "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; "
      "base-uri 'none'; form-action 'self'; style-src 'unsafe-inline'",
      scripts, R"("><link rel="icon" href="data:,"><title>)", Html(title_text),
      " - Partita</title><style>", kStyle, "</style>\n", body, "</html>\n");
}

}  // namespace partita::cli
