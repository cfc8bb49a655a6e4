// A round as it is stored and exported, with its members by number. Ids are kept out of it so that
// erasing one is a change to a single row.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/problem/problem.h"

namespace partita::api {

// How one group of a round came about.
struct GroupDetails {
  int pool = 0;
  bool holdout = false;             // Whether it was formed without regard to happiness.
  std::optional<int> candidate;     // Its index among the call's candidates.
  std::optional<double> predicted;  // Its happiness, as the session saw it then.
  std::string label;
};

// What the search among a round's candidates reached.
struct SearchFigures {
  double value = 0;
  double upper_bound = 0;
  bool optimal = false;
};

struct RoundDetails {
  std::vector<GroupDetails> groups;  // It is empty for a round that was stored in format 1.
  double holdout_share = 0;          // The session's, at the time.
  bool took_turns = false;  // Whether cancelling it gives those who waited their turn back.
  bool random = false;      // Whether feedback had no say in any of the groups.
  std::optional<SearchFigures> figures;
};

struct NumberedRound {
  int64_t id = 0;
  Grouping assignment;  // Only its groups and its waiting members are set.
  bool cancelled = false;
  int64_t create_time = 0;
  RoundDetails details;
};

}  // namespace partita::api
