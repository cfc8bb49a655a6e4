// The ratings of simulated riders: some of them rate, by name, and a few rounds late.
#pragma once

#include <deque>

#include "client/simulate/simulation.h"

namespace partita::cli {

class LateRatings {
 public:
  explicit LateRatings(Simulation& simulation) : simulation_(simulation), rounds_(1) {}

  // Has the riders of a proposal rate it, as part of the current round.
  void Rate(const v1::Round& proposal);

  // Sends the ratings that are now due. A real day leaves the server time to fit them, so whenever
  // there are a good many more, this waits for that.
  absl::Status EndRound();

  absl::Status SendTheRest();

 private:
  double RatingBy(int seat, const v1::Group& group);
  absl::Status SendOldest();

  Simulation& simulation_;
  std::deque<std::vector<v1::Feedback>> rounds_;
  double fitted_ = 0;  // How many ratings the server had when it was last waited for.
};

}  // namespace partita::cli
