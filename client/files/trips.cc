#include "client/files/trips.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"

namespace partita::files {
namespace {

Column TimeColumn() {
  return {"pickup_time",
          {"pickup_time", "time", "rq_time", "request_time", "tpep_pickup_datetime",
           "lpep_pickup_datetime", "pickup_datetime", "request_datetime"}};
}

// A spreadsheet's counts of days are 20,000 or more, and have fractions. Unix times are far larger.
absl::StatusOr<std::vector<absl::Time>> TimesIn(const Sheet& sheet) {
  std::vector<absl::Time> times;
  if (const auto numbers = RequiredNumbers(sheet, 0); numbers.ok() && !numbers->empty()) {
    const auto [least, most] = std::minmax_element(numbers->begin(), numbers->end());
    const bool whole = std::all_of(numbers->begin(), numbers->end(),
                                   [](double number) { return number == std::floor(number); });
    if (*least >= 0 && *most < 1e7 && (*least < 2e4 || whole)) {
      for (const double seconds : *numbers)
        times.push_back(absl::UnixEpoch() + absl::Seconds(seconds));
      return times;
    }
  }
  ASSIGN_OR_RETURN(const auto dates, sheet.Times(0));
  for (int row = 0; row < sheet.rows(); ++row) {
    if (!dates[row]) return sheet.Error(row, 0, "the time is missing");
    times.push_back(*dates[row]);
  }
  return times;
}

}  // namespace

absl::StatusOr<std::vector<Trip>> ReadTrips(const Source& source) {
  ASSIGN_OR_RETURN(
      const Sheet sheet,
      Sheet::Read(source,
                  {TimeColumn(),
                   {"pickup_zone", {"pickup_zone", "zone", "PULocationID", "start", "origin"}},
                   {"passengers",
                    {"passengers", "passenger_count", "party_size", "number_passenger"},
                    false}}));
  ASSIGN_OR_RETURN(const std::vector<absl::Time> times, TimesIn(sheet));
  ASSIGN_OR_RETURN(const auto passengers, WholeNumbers(sheet, 2, 0, 1000));
  std::vector<Trip> trips;
  for (int row = 0; row < sheet.rows(); ++row)
    trips.push_back({times[row], sheet.Text(row, 1),
                     std::max(1, static_cast<int>(passengers[row].value_or(1)))});
  return trips;
}

absl::StatusOr<std::vector<LocatedTrip>> ReadLocatedTrips(const Source& source) {
  std::vector<Column> columns = {TimeColumn()};
  for (const std::string end : {"pickup_", "dropoff_"}) {
    columns.push_back({end + "lat", {end + "lat", end + "latitude"}});
    columns.push_back({end + "lon", {end + "lon", end + "lng", end + "longitude"}});
  }
  ASSIGN_OR_RETURN(const Sheet sheet, Sheet::Read(source, columns));
  ASSIGN_OR_RETURN(const std::vector<absl::Time> times, TimesIn(sheet));
  std::vector<LocatedTrip> trips;
  for (const absl::Time time : times) trips.push_back({time});
  for (int i = 0; i < 4; ++i) {
    ASSIGN_OR_RETURN(const std::vector<double> degrees, RequiredNumbers(sheet, i + 1));
    for (int row = 0; row < sheet.rows(); ++row) {
      if (std::abs(degrees[row]) > (i % 2 == 0 ? 90 : 180))
        return sheet.Error(row, i + 1, "this is not a number of degrees");
      trips[row].degrees[i] = degrees[row];
    }
  }
  return trips;
}

}  // namespace partita::files
