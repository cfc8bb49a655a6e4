#include "server/store/database.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/status_macros.h"

namespace partita::store {

std::string Placeholders(size_t width, size_t count) {
  std::string text;
  for (size_t i = 0; i < count; ++i)
    absl::StrAppend(&text, i == 0 ? "($" : i % width == 0 ? "),($" : ",$", i + 1);
  return text + ")";
}

absl::Status Connection::Insert(absl::string_view head, size_t width, Values values,
                                absl::string_view tail) {
  std::string sql;
  size_t sql_values = 0;
  while (!values.empty()) {
    const Values some = values.first(std::min(values.size(), rows_per_insert() * width));
    if (some.size() != sql_values) {
      sql_values = some.size();
      sql = absl::StrCat(head, " VALUES ", Placeholders(width, some.size()), " ", tail);
    }
    RETURN_IF_ERROR(ExecuteInsert(sql, some));
    values = values.subspan(some.size());
  }
  return absl::OkStatus();
}

bool IsFailureOfTheDatabase(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDataLoss(status) || absl::IsInternal(status) ||
         (absl::IsResourceExhausted(status) && ReasonOf(status).empty());
}

}  // namespace partita::store
