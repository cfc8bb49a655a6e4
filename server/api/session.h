// What goes into and comes out of a session, as plain C++ values. proto/partita/v1/session.proto
// explains each field to users, and server/rpc/convert translates.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/time/time.h"
#include "core/learn/data/attributes.h"
#include "core/learn/estimate/estimate.h"
#include "core/learn/validation/validation_report.h"
#include "server/api/grouping.h"
#include "server/api/numbered_round.h"

namespace partita::api {

struct Round {
  int64_t id = 0;
  NamedAssignment assignment;
  bool cancelled = false;
  absl::Time create_time;
  RoundDetails details;
};

// One rating as a caller sends it, before its ids have been looked up.
struct Feedback {
  int64_t round_id = 0;
  int group_index = 0;
  double happiness = 0;
  std::string rater;
  Ids members;
  double weight = 1;
  std::optional<absl::Time> time;
  std::string id;
};

struct StoredFeedback {
  Feedback feedback;
  bool wild = false;
};

// The reply to most writes: what the write did, and the session afterwards.
struct SessionCounts {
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
  learn::Attributes attributes;
  std::optional<double> leniency;
};

struct RecentGroup {
  int64_t round_id = 0;
  int group_index = 0;
  Ids members;
  int64_t time = 0;
  std::optional<double> happiness;
};

struct MemberAttributes {
  std::string id;
  learn::Attributes attributes;
};

// What has been learned, and how far to trust it.
struct LearningStatus {
  learn::Convergence convergence;
  learn::ValidationReport validation;
  double noise = 0;
  std::optional<int64_t> rounds_to_go;
  std::optional<learn::ModelKind> suggested_model;
  std::vector<std::string> effects;
  int64_t wild_count = 0;
  std::string summary;
};

struct SessionView {
  std::string name;
  learn::Settings settings;
  SessionCounts counts;
  int64_t feedback_pending = 0;
  int64_t create_time = 0;  // Times are in microseconds since the Unix epoch.
  int64_t update_time = 0;
  std::optional<LearningStatus> status;  // Lists of sessions leave it out.

  // These two are for watches, and are neither stored nor sent.
  int64_t uid = 0;
  bool settled = false;  // Whether only a write can change this view; background work cannot.
};

}  // namespace partita::api
