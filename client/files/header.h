// Finds a table's header line, and which of its cells stands for which field.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "client/files/csv.h"
#include "client/files/source.h"

namespace partita::files {

// A field that a reader wants. Case, spaces and punctuation do not count in any of its names.
struct Column {
  enum class Content { kText, kNumbers, kDifferentIds };

  std::string field;               // As --column names it.
  std::vector<std::string> names;  // Whole headers, the best first.
  bool required = true;
  std::vector<std::string>
      words;  // Failing those, a header with one of these words, the best first.
  Content content = Content::kText;
};

std::string Folded(absl::string_view name);

// The lower-case words of a header: "PULocationID" has one, and "Your e-mail?" has three.
std::vector<std::string> WordsOf(absl::string_view header);

const std::string& CellAt(const CsvRow& row, int place);
bool IsNumber(const std::string& cell);

// The places in `header` that could hold the column, in sets of equally likely ones, the best
// first.
std::vector<std::vector<int>> Matches(const Column& column, const Source& source,
                                      const CsvRow& header, bool by_words);

// Whether `rows[index]` names all the required columns, and nothing above it could be a row of
// data.
bool IsHeader(std::span<const CsvRow> rows, size_t index, const std::vector<Column>& columns,
              const Source& source, bool by_words);

// Says which columns the likeliest of `rows` lacks, what it has, and which flag would help.
std::string WhatIsMissing(std::span<const CsvRow> rows, const std::vector<Column>& columns,
                          const Source& source);

}  // namespace partita::files
