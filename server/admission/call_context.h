// What a handler knows of its call.
#pragma once

#include <string>

#include "base/stop_signal.h"

namespace partita::admission {

struct CallContext {
  std::string tenant;  // The tenant whose quotas it counts against.
  std::string caller;  // Who is calling, for the log: "the admin key", or "key" and its id.
  StopSignal stop;     // It fires on cancellation, and a little before the deadline.
};

}  // namespace partita::admission
