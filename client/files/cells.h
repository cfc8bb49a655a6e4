// What several readers ask of a column.
#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "client/files/sheet.h"

namespace partita::files {

using Ids = std::vector<std::string>;

// The column that says who each row is about.
Column MemberColumn();

// An error if one of the last lines has a word such as "Total" in one of these columns.
absl::Status CheckNoSummary(const Sheet& sheet, std::initializer_list<int> columns);

// An error if an id is missing or comes twice, or if the last lines look like totals.
absl::StatusOr<Ids> DifferentIds(const Sheet& sheet, int column);

absl::StatusOr<std::vector<double>> RequiredNumbers(const Sheet& sheet, int column);
absl::StatusOr<std::vector<std::optional<double>>> WholeNumbers(const Sheet& sheet, int column,
                                                                double least, double most);

// Remarks on ids that differ only in case, spacing or Unicode form. They stay as they are.
class Lookalikes {
 public:
  explicit Lookalikes(const Source& source) : source_(source) {}

  void Add(const std::string& id);
  void Add(const Ids& ids) {
    for (const std::string& id : ids) Add(id);
  }

 private:
  const Source& source_;
  absl::flat_hash_set<std::string> seen_;
  absl::flat_hash_map<std::string, std::string> first_;  // By what it looks like.
  int remarks_ = 0;
};

}  // namespace partita::files
