// A whole session as a stream of parts. proto/partita/v1/archive.proto is its public form.
#pragma once

#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "server/api/request_id.h"
#include "server/session/runtime/live_session.h"

namespace partita::session {

struct ArchivePart {
  struct Header {
    learn::Settings settings;
    int64_t create_time = 0;
    int64_t round_count = 0;
    bool converged = false;
  };

  std::optional<Header> header;
  std::vector<store::MemberRow> members;  // Their numbers are not read.
  std::vector<std::pair<int, int>> pairs;
  std::vector<NumberedRound> rounds;
  std::vector<learn::Rating> ratings;  // Nor are these.
  std::vector<store::Receipt> receipts;
  std::optional<int64_t> item_count;  // In the last part: of all the parts.

  size_t items() const {
    return members.size() + pairs.size() + rounds.size() + ratings.size() + receipts.size();
  }
};

using ArchiveSink = std::function<absl::Status(const ArchivePart&)>;

// Sends the session as it is now. It holds no lock or transaction while `sink` runs.
absl::Status ExportSession(const store::SessionKey& key, LiveSession& session, store::Store& store,
                           const ArchiveSink& sink);

// Builds a session from parts, in a transaction that is discarded unless Finish succeeds.
// Everything in the parts is checked, since they come from outside.
class Importer {
 public:
  // The fingerprint of `request` is read only by Finish.
  Importer(store::SessionKey key, store::Store& store, const api::RequestId& request)
      : key_(std::move(key)), store_(store), request_(request) {}
  Importer(const Importer&) = delete;
  ~Importer();

  absl::Status Add(const ArchivePart& part);

  // AlreadyExists if the name is taken.
  absl::StatusOr<api::SessionCounts> Finish(int64_t most_sessions);

 private:
  absl::Status Start(const ArchivePart::Header& header);
  absl::Status AddRoster(const ArchivePart& part, store::Changes& changes);
  absl::Status AddRecord(const ArchivePart& part, store::Changes& changes);

  store::SessionKey key_;
  store::Store& store_;
  const api::RequestId& request_;
  store::SessionRow row_;  // Its uid is 0 until the header has come.
  learn::Settings settings_;
  absl::flat_hash_set<std::string> ids_;
  absl::flat_hash_set<std::pair<int, int>> pairs_;
  int members_ = 0;
  int64_t last_round_ = 0;
  int64_t items_ = 0;
  size_t seats_ = 0;
  bool complete_ = false;
};

}  // namespace partita::session
