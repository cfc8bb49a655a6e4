// The commands that share one commit of a session.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "server/session/fitting/convergence_policy.h"
#include "server/session/runtime/command.h"

namespace partita::session {

// Plans commands one after another on one transaction, and makes sure that no request id is acted
// on twice, whether its first use is already stored or is earlier in this batch.
class WriteBatch {
 public:
  // The stored reply, if the command repeated an earlier request and so was not run.
  using Outcome = absl::StatusOr<std::optional<std::string>>;

  WriteBatch(const SessionState& state, store::CommandReader& reader, FitScheduler& fits,
             ValidationScheduler& validations)
      : transaction_(state, absl::Now()), context_{transaction_, reader, fits, validations} {}

  // Sets `outcome`, now or in Conclude. Returns an error only if the store has failed, which ends
  // the whole batch.
  absl::Status Add(const Command& command, Outcome& outcome);

  // Settles the session's state and every reply. Returns the changes to commit, or null if no
  // command was accepted.
  absl::StatusOr<store::Changes*> Conclude(ConvergencePolicy& convergence);

  // The fit that concluding needed, or null.
  const FitResultPtr& fit() const { return context_.fit_after; }

 private:
  using Entry = std::pair<const Command*, Outcome*>;

  SessionTransaction transaction_;
  WriteContext context_;
  std::vector<Entry> accepted_;
  std::vector<Entry> repeats_;  // Those that repeat an accepted command.
  absl::flat_hash_map<std::string, store::Receipt>
      receipts_;  // Of the accepted ones, by request id.
};

}  // namespace partita::session
