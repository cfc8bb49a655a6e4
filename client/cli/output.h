// Data goes to standard output, and everything else to standard error.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace google::protobuf {
class Message;
class Struct;
}  // namespace google::protobuf

namespace partita::cli {

// One value, as a table shows it and as CSV holds it.
struct Cell {
  // NOLINTBEGIN(google-explicit-constructor)
  Cell(const std::string& text);
  Cell(const char* text) : Cell(std::string(text)) {}
  Cell(double number);
  Cell(int64_t number);
  Cell(int number) : Cell(int64_t{number}) {}
  Cell(const std::vector<std::string>& ids);
  // NOLINTEND(google-explicit-constructor)

  std::string shown;
  std::string csv;
};

// An empty cell, unless the value is known.
template <typename Value>
Cell Maybe(bool known, Value value) {
  return known ? Cell(value) : Cell("");
}

struct Listing {
  std::vector<std::string> header;
  std::vector<std::vector<Cell>> rows;
  bool upright = false;  // One row, shown to people as a line for each column.
};

std::string AsTable(const Listing& listing, bool colour);
std::string AsCsv(const Listing& listing);
std::string AsJson(const google::protobuf::Message& message, bool one_line = false);

// The message as a JSON object, to which a command can add fields.
google::protobuf::Struct AsStruct(const google::protobuf::Message& message);

// Whether to use colour on this descriptor.
bool WantsColour(int descriptor);

// A line on standard error.
void Note(absl::string_view text);

// On a terminal, a line on standard error that each Show overwrites, and that goes at the end.
// Elsewhere, a new line every few seconds.
class ProgressLine {
 public:
  ProgressLine();
  ~ProgressLine();

  // Whether Show would show anything now.
  bool due() const;
  void Show(absl::string_view text);
  void ShowBar(size_t done, size_t total, absl::string_view what);

 private:
  bool terminal_;
  double next_;
  bool shown_ = false;
};

}  // namespace partita::cli
