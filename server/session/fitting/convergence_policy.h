// The one place that decides whether a session, or some of its members, has converged.
//
// A model says how sure it is (Estimate::TestConvergence). This policy adds what no model knows:
// that counting alone settles some cases, that a fit which is out of date proves nothing, and that
// a write should not pay for a refit when the answer cannot have changed.
#pragma once

#include <optional>
#include <span>

#include "core/learn/online/online_estimate.h"
#include "server/session/fitting/fit_result.h"
#include "server/session/state/session_transaction.h"

namespace partita::session {

class ConvergencePolicy {
 public:
  // For a record's whole roster, given the fit of that record.
  static learn::Convergence OfRoster(const learn::Record& record, const learn::Estimate& estimate);

  // For the roster of a session that is at revision `now`, given a fit that may trail it. This is
  // what GetSession reports.
  static learn::Convergence OfSession(const FitResult& fit, const Revision& now);

  // For the pools of one GetGrouping call, which share the accepted chance of error between them.
  // `settings` has the call's objective, which need not be the session's. Pools with nothing
  // to decide are left out. Returns how far the first
  // pool that has not converged has come, or nothing if all have.
  static std::optional<learn::Convergence> OfPools(const FitResult& fit, const Revision& now,
                                                   std::span<const Members> pools,
                                                   learn::Settings settings);

  // By what factor the feedback can surely grow without converging, or 0 if that cannot be told.
  static double SafeGrowth(const FitResult& fit);

  // Whether the session will have converged once `transaction` is applied, which is the state that
  // a write stores and replies with. `latest` is the session's latest fit, and may be null.
  //
  // Returns nothing if only a new fit can tell. That never happens unless `may_refit`; the latest
  // fit then has the last word, and the next background fit corrects it.
  //
  // It carries an online estimate from call to call, so only the thread that is planning the
  // session's writes may call it.
  std::optional<bool> AfterWrite(const SessionTransaction& transaction, const FitResult* latest,
                                 bool may_refit);

 private:
  bool StaysAsItWas(const SessionTransaction& transaction, const FitResult& latest);

  // The fit of revision `online_from_`, updated with the log's first `online_to_` ratings.
  std::optional<learn::OnlineEstimate> online_;
  Revision online_from_;
  int online_to_ = 0;
};

}  // namespace partita::session
