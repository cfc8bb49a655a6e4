// The pieces that the report and the console are made of.
//
// Every string that these functions take is HTML, except where it is called text. A user's text
// becomes HTML only through Html or Names.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace partita::cli {

// The result is safe in an element and in a quoted attribute.
std::string Html(absl::string_view text);

// Ids with dots between them. Right-to-left letters in one cannot reorder its neighbours.
std::string Names(const std::vector<std::string>& texts);

// One card of a page. `style` is "wide" for one that takes the whole width.
std::string Section(absl::string_view title, absl::string_view note, absl::string_view body,
                    absl::string_view style = "");

// A row with fewer cells than the header spans the table, as a note.
using Rows = std::vector<std::vector<std::string>>;
std::string Table(const std::vector<std::string>& header, const Rows& rows);

// Large figures side by side, each under its name.
std::string Figures(const std::vector<std::pair<std::string, std::string>>& figures);

// A whole page, which can fetch nothing from elsewhere. Only a script with `script_nonce` can run.
std::string Document(absl::string_view title_text, absl::string_view body,
                     absl::string_view script_nonce = "");

}  // namespace partita::cli
