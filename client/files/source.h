// A file's content, and the answers to what it may leave open.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "client/files/values.h"

namespace partita::files {

struct Source {
  // What to do when a pair has two different weights.
  enum class Combine { kRefuse, kMean, kLeast };

  void Remark(const std::string& text) const {
    if (remark) remark(name + ": " + text);
  }

  std::string name;
  std::string text;  // UTF-8.
  char decimal_mark = 0;
  TimeReader::Order date_order = TimeReader::Order::kUnknown;
  bool has_header = true;
  std::function<void(const std::string&)>
      remark;  // Is told of guesses, and of what is left unread.

  char separator = 0;  // With 0, it is worked out.
  std::map<std::string, std::string>
      headers;                         // By field: the header that the user has named for it.
  std::vector<std::string> also_read;  // The headers of columns that the command uses later.
  Combine combine = Combine::kRefuse;
  bool missing_scores_get_the_mean = false;
};

}  // namespace partita::files
