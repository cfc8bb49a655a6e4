// Lists are served a page at a time. A cursor says where a page starts; callers see it only inside
// a page token.
#pragma once

#include <string>
#include <vector>

namespace partita::api {

template <typename Item>
struct Page {
  std::vector<Item> items;
  std::string next;  // The cursor of the next page. It is empty on the last one.
};

struct PageRequest {
  std::string cursor;  // An empty cursor asks for the first page.
  int size = 0;
};

}  // namespace partita::api
