// Numbers and dates as people write them. One cell is often ambiguous (1,234 or 01/02/2024), so
// each reader is first shown all the cells that were written the same way.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace partita::files {

class NumberReader {
 public:
  // `decimal_mark` is '.' or ',', or 0 to work it out. `separator` is the file's.
  NumberReader(char decimal_mark, char separator)
      : given_mark_(decimal_mark), separator_(separator) {}

  void Study(absl::string_view cell);

  // A finite number, or InvalidArgument with a message that starts at the cell's text.
  absl::StatusOr<double> Read(absl::string_view cell) const;

 private:
  char MarkFor(char doubtful) const;

  char given_mark_;
  char separator_;
  bool sure_of_point_ = false;
  bool sure_of_comma_ = false;
  bool any_whole_ = false;
  bool doubtful_point_ = false;
  bool doubtful_comma_ = false;
};

class TimeReader {
 public:
  enum class Order { kUnknown, kDayFirst, kMonthFirst };

  explicit TimeReader(Order order) : given_order_(order) {}

  void Study(absl::string_view cell);

  // Times without a zone are in UTC. Errors are as NumberReader's.
  absl::StatusOr<absl::Time> Read(absl::string_view cell) const;

 private:
  Order given_order_;
  bool sure_of_day_first_ = false;
  bool sure_of_month_first_ = false;
};

}  // namespace partita::files
