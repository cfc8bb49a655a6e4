#include "server/session/commands/rating_eviction.h"

#include <algorithm>

#include "base/errors.h"
#include "base/status_macros.h"
#include "server/api/limits.h"

namespace partita::session {
namespace {

// After this many half-lives, a rating counts for a thousandth.
constexpr double kHalfLivesToFade = 10;

absl::Status CheckRoom(size_t ratings, size_t seats, size_t most_ratings) {
  RETURN_IF_ERROR(api::CheckRoom("ratings", ratings, most_ratings));
  return api::CheckRoom("members of rated groups", seats, api::kMostSeats);
}

}  // namespace

absl::Status MakeRoom(const std::vector<learn::Rating>& ratings, size_t seats, size_t most_ratings,
                      SessionTransaction& transaction) {
  const size_t count = transaction.row().feedback_count + ratings.size();
  seats += transaction.seats();
  absl::Status room = CheckRoom(count, seats, most_ratings);
  const learn::Settings& settings = transaction.settings();
  if (room.ok() || !settings.half_life || transaction.has_shed()) return room;

  const learn::RatingLog& log = transaction.state().record().ratings;
  const std::vector<int> positions = log.Current();
  int64_t newest = ratings.front().time;
  for (const learn::Rating& rating : ratings) newest = std::max(newest, rating.time);
  for (const int at : positions) newest = std::max(newest, log[at].time);
  std::vector<int64_t> faded;
  for (const int at : positions) {
    if (settings.HalfLives(log[at].time, newest) > kHalfLivesToFade) faded.push_back(log[at].time);
  }
  if (faded.empty())
    return Prefixed("no rating has faded yet, so shorten config.half_life: ", room);
  const auto last =
      faded.begin() +
      static_cast<int64_t>(std::min(faded.size() - 1, std::max(most_ratings / 4, ratings.size())));
  std::nth_element(faded.begin(), last, faded.end());

  // An earlier write of this transaction may have replaced some of them, and they count only once.
  std::vector<int> replaced = transaction.replaced_positions();
  std::sort(replaced.begin(), replaced.end());
  int64_t shed = 0;
  int64_t shed_seats = 0;
  for (const int at : positions) {
    if (log[at].time > *last || std::binary_search(replaced.begin(), replaced.end(), at)) continue;
    ++shed;
    shed_seats += std::ssize(log[at].members);
  }
  RETURN_IF_ERROR(CheckRoom(count - shed, seats - shed_seats, most_ratings));
  transaction.ShedRatings(*last + 1, shed, shed_seats);
  return absl::OkStatus();
}

}  // namespace partita::session
