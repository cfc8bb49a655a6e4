// What goes into and comes out of Sessions. proto/partita/v1 explains the fields to users.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "base/stop_signal.h"
#include "core/learn/data/settings.h"
#include "core/learn/validation/validation_report.h"
#include "core/problem/problem.h"
#include "server/store/rows.h"

namespace partita {

using Ids = std::vector<std::string>;

// Makes a write safe to repeat. Without an id, every call is a new write.
struct RequestId {
  std::string id;
  std::string fingerprint;  // Of the request's content.
};

struct NamedConstraints {
  std::vector<Ids> keep_apart;
  std::vector<Ids> keep_together;
};

// Who is to be grouped.
struct Gathering {
  std::vector<Ids> pools;  // None: the whole roster.
  NamedConstraints constraints;
};

// Groups by id.
struct Lineup {
  struct Waiting {
    std::string member;
    WaitReason reason;
  };

  std::vector<Ids> groups;
  std::vector<Waiting> unplaced;
};

struct Round {
  int64_t id = 0;
  Lineup lineup;
  bool cancelled = false;
  absl::Time create_time;
};

struct ServedGrouping {
  Lineup lineup;
  Grouping figures;  // Its groups and unplaced are left empty.
  Objective objective = Objective::kAoA;
  bool provisional = false;
};

struct Feedback {
  int64_t round_id = 0;
  int group_index = 0;
  double happiness = 0;
  std::string rater;
  Ids members;
  double weight = 1;
  std::optional<absl::Time> time;
};

// The reply to most writes: what the write did, and the session afterwards.
struct Tally {
  int64_t accepted = 0;
  int64_t replaced = 0;
  int64_t member_count = 0;
  int64_t round_count = 0;
  int64_t feedback_count = 0;
  int64_t pair_count = 0;
  bool converged = false;
};

struct MemberView {
  std::string id;
  Belief score;
  int rank = 0;
  int64_t feedback_count = 0;
};

// What has been learned, and how far to trust it.
struct Standing {
  Progress progress;
  Outlook outlook;
  double noise = 0;
  std::optional<int64_t> rounds_to_go;
  bool try_low_rank = false;
  std::string summary;
};

struct SessionView {
  std::string name;
  Settings settings;
  Tally tally;
  int64_t feedback_pending = 0;
  int64_t create_time = 0;  // In microseconds, as in the store.
  int64_t update_time = 0;
  std::optional<Standing> standing;  // Not in lists.
};

template <typename Item>
struct Page {
  std::vector<Item> items;
  std::string next;  // Where the next page starts; empty on the last.
};

// An empty cursor is the start.
struct PageRequest {
  std::string cursor;
  int size = 0;
};

}  // namespace partita
