#pragma once

#include <algorithm>
#include <cmath>

namespace partita::solve {

// Sets an annealer's temperature from how often it goes downhill, so that nothing depends on the
// scale or the spread of the weights. The wanted rate falls geometrically over the run.
class CoolingSchedule {
 public:
  CoolingSchedule(double temperature, double first_rate, double last_rate)
      : temperature_(temperature), first_rate_(first_rate), last_rate_(last_rate) {}

  double temperature() const { return temperature_; }

  // Takes in a stage in which `downhill` of `tries` were accepted moves for the worse.
  void Adjust(double progress, double tries, double downhill) {
    constexpr double kGain = 0.3;
    const double wanted = tries * first_rate_ * std::pow(last_rate_ / first_rate_, progress);
    temperature_ *= std::exp(kGain * (wanted - downhill) / (wanted + downhill + 2));
    temperature_ = std::clamp(temperature_, 1e-300, 1e300);
  }

 private:
  double temperature_;
  double first_rate_;
  double last_rate_;
};

}  // namespace partita::solve
