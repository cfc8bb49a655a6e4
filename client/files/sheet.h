// The one reader of tables. docs/command-line.md lists the forms that it takes.
// Every error is InvalidArgument, and names the file and, where there is one, the line.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/files/csv.h"
#include "client/files/values.h"

namespace partita::files {

// A file's content, and the answers to what it may leave open.
struct Source {
  std::string name;
  std::string text;  // UTF-8.
  char decimal_mark = 0;
  TimeReader::Order date_order = TimeReader::Order::kUnknown;
  bool has_header = true;
  std::function<void(const std::string&)> remark;  // Told of what is left unread. May be null.
};

struct Column {
  std::vector<std::string> names;  // The best first. Case, spaces and punctuation do not count.
  bool required = true;
};

class Sheet {
 public:
  // Finds the header by its required columns, and the separator by the header. Without a header,
  // the file's columns are `columns`, in order.
  static absl::StatusOr<Sheet> Read(const Source& source, const std::vector<Column>& columns);

  // For a table with ids along its top and down its side. Column 0 is the side, and the rest
  // follow in the file's order.
  static absl::StatusOr<Sheet> ReadGrid(const Source& source);

  int header_line() const { return header_.line; }
  int columns() const { return static_cast<int>(places_.size()); }
  const std::string& Heading(int column) const { return header_.cells[places_[column]]; }
  int rows() const { return static_cast<int>(rows_.size()); }
  int LineOf(int row) const { return rows_[row].line; }
  bool Has(int column) const { return places_[column] >= 0; }

  // Empty if the file lacks the column.
  const std::string& Text(int row, int column) const;

  // An error if the cell is empty.
  absl::StatusOr<std::string> Id(int row, int column) const;

  // The cells of these columns by row, read as one style; nothing for an empty cell, or for a dash
  // in a grid.
  absl::StatusOr<std::vector<std::optional<double>>> Numbers(int first_column,
                                                             int columns = 1) const;
  absl::StatusOr<std::vector<std::optional<absl::Time>>> Times(int column) const;

  absl::Status Error(int row, int column, absl::string_view what) const;

 private:
  using IsHeader = std::function<bool(const std::vector<CsvRow>& rows, size_t index)>;

  absl::Status Split(const Source& source, const IsHeader& is_header, absl::string_view wanted);
  void RemarkOnUnread(const Source& source) const;

  template <typename Value, typename Reader>
  absl::StatusOr<std::vector<std::optional<Value>>> ReadAll(Reader reader, int first_column,
                                                            int columns) const;

  Source source_;  // Without its text.
  char separator_ = ',';
  CsvRow header_;
  std::vector<CsvRow> rows_;
  std::vector<int> places_;  // By column asked for: its index in the file, or -1.
};

}  // namespace partita::files
