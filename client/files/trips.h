// Files of ride requests, for simulations. Errors are as in sheet.h.
#pragma once

#include <string>
#include <vector>

#include "absl/time/time.h"
#include "client/files/cells.h"

namespace partita::files {

struct Trip {
  absl::Time time;
  std::string zone;
  int passengers = 1;
};

struct LocatedTrip {
  absl::Time time;
  double degrees[4] = {};  // The latitude and longitude of the pickup, and then of the drop-off.
};

// In both, times are dates or else seconds from the start.
absl::StatusOr<std::vector<Trip>> ReadTrips(const Source& source);
absl::StatusOr<std::vector<LocatedTrip>> ReadLocatedTrips(const Source& source);

}  // namespace partita::files
