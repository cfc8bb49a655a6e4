// What a write and a read of a session are given, and what a write consists of.
#pragma once

#include <functional>
#include <string>

#include "server/api/request_id.h"
#include "server/session/fitting/fit_scheduler.h"
#include "server/session/fitting/validation_scheduler.h"
#include "server/session/state/session_transaction.h"
#include "server/store/store.h"

namespace partita::session {

// What a command works on. It is valid only during the call that it is passed to.
struct WriteContext {
  SessionTransaction& transaction;
  store::CommandReader& reader;  // For rounds, which are not held in memory.
  FitScheduler& fits;
  ValidationScheduler& validations;
  FitResultPtr fit_after;  // A fit of the finished transaction, if one has been needed.
};

// One write. Its functions run on whichever thread is planning the session's writes.
struct Command {
  api::RequestId request;

  // Whether it needs a transaction to itself, because it reads what other writes would change.
  bool exclusive = true;

  // Either changes the transaction and succeeds, or fails and leaves it as it was. It is called
  // again, on a new transaction, if the commit has to be retried.
  std::function<absl::Status(WriteContext&)> plan;

  // Works out the reply, once every command of the transaction has been planned.
  std::function<absl::Status(WriteContext&)> finish;

  // Gives the reply's stored form. It is called only if the request has an id.
  std::function<std::string()> encode_reply;
};

using DeferredFit = FitScheduler::Deferred<FitResultPtr>;

// What a query reads. Writes wait while a query holds it, so anything slow belongs afterwards.
struct ReadContext {
  const SessionState& state;
  FitScheduler& fits;
  const std::shared_ptr<ValidationScheduler>& validations;

  // Gives the session's fit when it is called, which may be after the read has ended.
  DeferredFit DeferFit() const { return fits.For(state.snapshot()); }
};

}  // namespace partita::session
