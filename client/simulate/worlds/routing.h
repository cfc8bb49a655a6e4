// Lists the shared trips that a simple router would find feasible among some ride requests.
//
// A road is 1.3 times the straight line, and cars go at 20 km/h. A car starts at its first pickup,
// reaches everyone within 300 s, and carries nobody more than 1.4 times their direct distance.
//
// Method: tries a group only if it is feasible without any one of its riders (Alonso-Mora et al.,
// 2017), and then searches the orders of its stops depth first.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/random.h"

namespace partita::worlds {

// Metres east and north of any one origin.
struct Place {
  double east = 0;
  double north = 0;
};

struct RideRequest {
  double seconds = 0;
  Place pickup;
  Place dropoff;
};

struct SharedTrip {
  std::vector<int> requests;  // Ascending.
  double metres_saved = 0;    // It is above 0.
};

// A flat map is close enough within a city.
Place PlaceAt(double latitude, double longitude, double latitude_of_city);

double RoadMetres(const Place& from, const Place& to);

inline constexpr int kLargestCar = 4;

// The trips of 2 to `capacity` requests that save distance. It returns nothing as soon as more than
// `most` groups are feasible.
std::optional<std::vector<SharedTrip>> FeasibleTrips(std::span<const RideRequest> requests,
                                                     int capacity, size_t most);

// Half an hour of requests in a made-up city, most of them between a few busy districts.
std::vector<RideRequest> GeneratedRequests(Random& random);

}  // namespace partita::worlds
