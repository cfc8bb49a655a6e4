#include "server/session/queries/status.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/learn/models/registry.h"
#include "server/session/queries/summary.h"
#include "server/session/state/stored_json.h"

namespace partita::session {
namespace {

std::optional<int64_t> RoundsToGo(const SessionTotals& totals, const FitResult& fit) {
  if (fit.convergence().converged) return 0;
  if (fit.convergence().confounded || !fit.growth()) return std::nullopt;
  const learn::Record& record = fit.record();
  const double ratings = record.ratings.current();
  const auto members = static_cast<double>(record.roster.size());
  if (ratings < learn::ModelFor(record.settings).fewest_ratings_each_to_forecast * members)
    return std::nullopt;
  const double needed = *fit.growth() * ratings;
  if (needed < ratings || members == 0) return std::nullopt;
  const double per_round =
      totals.ratings_of_rounds > 0
          ? static_cast<double>(totals.ratings_of_rounds) /
                static_cast<double>(totals.row.last_round)
          : std::ceil(members / record.settings.GroupSizeFor(record.roster.size()));
  return static_cast<int64_t>(std::clamp(std::ceil((needed - ratings) / per_round), 1.0, 1e15));
}

absl::StatusOr<api::SessionView> ViewOf(const store::SessionRow& row) {
  ASSIGN_OR_RETURN(const learn::Settings settings, Decode<learn::Settings>(row.settings));
  return api::SessionView{.name = row.name,
                          .settings = settings,
                          .counts = {.member_count = row.member_count,
                                     .round_count = row.last_round,
                                     .feedback_count = row.feedback_count,
                                     .converged = row.converged},
                          .create_time = row.create_time,
                          .update_time = row.update_time};
}

}  // namespace

absl::StatusOr<api::SessionView> Describe(const SessionTotals& totals, const FitResult& fit,
                                          const Validation& validation) {
  ASSIGN_OR_RETURN(api::SessionView view, ViewOf(totals.row));
  api::LearningStatus& status = view.status.emplace(
      api::LearningStatus{.convergence = ConvergencePolicy::OfSession(fit, totals.revision),
                          .validation = validation.report,
                          .noise = fit.estimate()->noise(),
                          .rounds_to_go = RoundsToGo(totals, fit),
                          .suggested_model = validation.suggested_model,
                          .effects = fit.estimate()->Effects(),
                          .wild_count = validation.wild_count});
  const Revision& fitted = fit.revision();

  view.feedback_pending = fitted.basis >= totals.revision.basis
                              ? std::max(0, totals.revision.ratings - fitted.ratings)
                              : totals.row.feedback_count;
  view.counts.converged = status.convergence.converged;
  view.uid = totals.row.uid;
  view.settled = fitted == totals.revision && validation.revision == fitted;
  status.summary = Summarise(view, fit.estimate()->Misleads(view.settings.objective));
  return view;
}

std::string HowFar(const SessionTotals& totals, const FitResult& fit,
                   const learn::Convergence& convergence) {
  return HowFar({.round_count = totals.row.last_round, .feedback_count = totals.row.feedback_count},
                fit.record().settings, convergence, RoundsToGo(totals, fit));
}

absl::StatusOr<api::SessionView> GetSession(SessionManager& sessions, const store::SessionKey& key,
                                            const StopSignal& stop) {
  SessionTotals totals;
  DeferredFit get_fit;
  std::shared_ptr<ValidationScheduler> validations;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) {
    totals = SessionTotals::Of(read.state);
    get_fit = read.DeferFit();
    validations = read.validations;
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const FitResultPtr fit, get_fit(stop));
  return Describe(totals, *fit, validations->For(fit, stop));
}

absl::StatusOr<api::Page<api::SessionView>> ListSessions(SessionManager& sessions,
                                                         const std::string& tenant,
                                                         const api::PageRequest& page) {
  ASSIGN_OR_RETURN(std::vector<store::SessionRow> rows,
                   sessions.store().List(tenant, page.cursor, page.size + 1));
  api::Page<api::SessionView> result;
  if (std::ssize(rows) > page.size) {
    rows.pop_back();
    result.next = rows.back().name;
  }
  for (const store::SessionRow& row : rows) {
    ASSIGN_OR_RETURN(result.items.emplace_back(), ViewOf(row));
  }
  return result;
}

absl::StatusOr<learn::History> GetHistory(SessionManager& sessions, const store::SessionKey& key,
                                          const StopSignal& stop) {
  DeferredFit get_fit;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) {
    get_fit = read.DeferFit();
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const FitResultPtr fit, get_fit(stop));
  learn::History history;
  RunAtLowPriority([&] { history = learn::ComputeHistory(fit->record(), *fit->estimate(), stop); });
  if (stop.Stopped()) return stop.Why();
  return history;
}

}  // namespace partita::session
