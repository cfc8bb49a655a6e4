// The one reader of tables. docs/command-line.md lists the forms that it takes.
// Every error is InvalidArgument, and names the file and, where there is one, the line.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/files/csv.h"
#include "client/files/header.h"
#include "client/files/values.h"

namespace partita::files {

// Whether a cell stands for a missing value, as "", "NA" and "-" do.
bool MeansMissing(absl::string_view cell);

class Sheet {
 public:
  // Finds the header by its required columns, and the separator by the header. Without a header,
  // the file's columns are `columns`, in order.
  static absl::StatusOr<Sheet> Read(const Source& source, const std::vector<Column>& columns);

  // For a table with ids along its top and down its side. Column 0 is the side, and the rest
  // follow in the file's order.
  static absl::StatusOr<Sheet> ReadGrid(const Source& source);

  // Adds the columns that were not asked for and that have a header, after those that were.
  void AddOtherColumns();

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
  // in a grid. With `lenient`, such words as NA count as empty too.
  absl::StatusOr<std::vector<std::optional<double>>> Numbers(int first_column, int columns = 1,
                                                             bool lenient = false) const;
  absl::StatusOr<std::vector<std::optional<absl::Time>>> Times(int column) const;

  absl::Status Error(int row, int column, absl::string_view what) const;

 private:
  using HeaderTest = std::function<bool(const std::vector<CsvRow>& rows, size_t index)>;

  // Returns false if no line is a header.
  absl::StatusOr<bool> Split(const Source& source, const HeaderTest& is_header);
  absl::Status NoHeader(const Source& source,
                        const std::function<std::string(std::span<const CsvRow>)>& why) const;
  void SkipRowsOfGradebooks(const Source& source);
  absl::StatusOr<int> PlaceOf(const Column& column, const Source& source);
  void RemarkOnUnread(const Source& source) const;

  template <typename Value, typename Reader>
  absl::StatusOr<std::vector<std::optional<Value>>> ReadAll(Reader reader, int first_column,
                                                            int columns, bool lenient) const;

  std::string name_;
  char decimal_mark_ = 0;
  TimeReader::Order date_order_ = TimeReader::Order::kUnknown;
  char separator_ = ',';
  CsvRow header_;
  std::vector<CsvRow> rows_;
  std::vector<int> places_;  // By column asked for: its index in the file, or -1.
};

}  // namespace partita::files
