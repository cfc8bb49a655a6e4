#include "server/session/runtime/write_batch.h"

#include "base/status_macros.h"
#include "core/learn/models/registry.h"

namespace partita::session {

absl::Status WriteBatch::Add(const Command& command, Outcome& outcome) {
  const api::RequestId& request = command.request;
  if (receipts_.contains(request.id)) {
    repeats_.emplace_back(&command, &outcome);
    return absl::OkStatus();
  }
  if (!request.id.empty()) {
    ASSIGN_OR_RETURN(const std::optional<store::Receipt> receipt,
                     context_.reader.FindReceipt(request.id));
    if (receipt) {
      outcome = api::Replay(*receipt, request);
      return absl::OkStatus();
    }
  }
  absl::Status planned = command.plan(context_);
  if (absl::IsUnavailable(planned) || absl::IsAborted(planned) || absl::IsInternal(planned))
    return planned;
  if (!planned.ok()) {
    outcome = std::move(planned);
    return absl::OkStatus();
  }
  accepted_.emplace_back(&command, &outcome);
  if (!request.id.empty()) receipts_[request.id];
  return absl::OkStatus();
}

absl::StatusOr<store::Changes*> WriteBatch::Conclude(ConvergencePolicy& convergence) {
  if (accepted_.empty()) return nullptr;
  const std::optional<bool> converged = convergence.AfterWrite(
      transaction_, context_.fits.Latest().get(),
      IsSmall(transaction_) && learn::ModelFor(transaction_.settings()).writes_wait_for_fit);
  if (!converged) context_.fit_after = context_.fits.After(transaction_);
  transaction_.SetConverged(converged ? *converged : context_.fit_after->convergence().converged);

  for (const auto& [command, outcome] : accepted_) {
    RETURN_IF_ERROR(command->finish(context_));
    if (const api::RequestId& request = command->request; !request.id.empty()) {
      receipts_[request.id] = {request.id, request.fingerprint, command->encode_reply(),
                               transaction_.row().update_time};
      transaction_.AddReceipt(receipts_[request.id]);
    }
    *outcome = std::nullopt;
  }
  for (const auto& [command, outcome] : repeats_)
    *outcome = api::Replay(receipts_[command->request.id], command->request);
  return &transaction_.Finish();
}

}  // namespace partita::session
