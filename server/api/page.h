// Lists are served a page at a time. A cursor says where a page starts; callers see it only inside
// a page token.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/numbers.h"

namespace partita::api {

template <typename Item>
struct Page {
  std::vector<Item> items;
  std::string next;  // The cursor of the next page. It is empty on the last one.
};

struct PageRequest {
  std::string cursor;  // An empty cursor asks for the first page.
  int size = 0;

  // For lists whose cursor is a number: that number, or 0 for the first page.
  absl::StatusOr<int64_t> FirstNumber() const {
    int64_t number = 0;
    if (cursor.empty() || (absl::SimpleAtoi(cursor, &number) && number >= 0)) return number;
    return absl::InvalidArgumentError("page_token is malformed");
  }
};

}  // namespace partita::api
