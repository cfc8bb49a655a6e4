#include "server/session/analysis.h"

#include <algorithm>

#include "core/learn/strategy.h"

namespace partita {

Analysis::Analysis(Snapshot snapshot, const Analysis* earlier, const StopSignal& stop)
    : snapshot_(std::move(snapshot)) {
  if (earlier != nullptr) {
    Stamp but_for_roster = earlier->stamp();
    but_for_roster.roster = stamp().roster;
    if (but_for_roster == stamp()) {
      estimate_ = earlier->estimate_;
      seconds_to_fit_ = earlier->seconds_to_fit_;
      return;
    }
  }
  const double start = StopSignal::Now();
  estimate_ = Fit(record(), stop);
  seconds_to_fit_ = StopSignal::Now() - start;
}

const Progress& Analysis::progress() const {
  return progress_.Get([&] {
    Progress progress = estimate_->Judge(record().roster, record().settings);
    if (const auto counted = ConvergedByCounting(record().settings, std::ssize(record().roster),
                                                 record().ratings.standing())) {
      progress.converged = *counted;
      progress.confidence = *counted ? 1 : 0;
    }
    return progress;
  });
}

const std::optional<double>& Analysis::growth() const {
  return growth_.Get([&] {
    return progress().converged ? 1 : estimate_->Growth(record().roster, record().settings);
  });
}

int Analysis::RankOf(int member) const {
  const auto key = [&](int number) { return std::pair(-estimate_->Score(number).mean, number); };
  const auto& ranking = ranking_.Get([&] {
    std::vector<std::pair<double, int>> keys;
    for (const int number : record().roster) keys.push_back(key(number));
    std::sort(keys.begin(), keys.end());
    return keys;
  });
  return static_cast<int>(std::lower_bound(ranking.begin(), ranking.end(), key(member)) -
                          ranking.begin()) +
         1;
}

std::optional<bool> ConvergedByCounting(const Settings& settings, int64_t members,
                                        int64_t ratings) {
  if (members <= settings.group_size) return members > 0 && !settings.open_roster;
  if (ratings < members) return false;
  return std::nullopt;
}

}  // namespace partita
