#include "client/simulate/worlds/routing.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "absl/container/flat_hash_set.h"

namespace partita::worlds {
namespace {

constexpr double kRoadFactor = 1.3;
constexpr double kMetresPerSecond = 20 / 3.6;
constexpr double kLongestApproach = 300 * kMetresPerSecond;
constexpr double kLongestDetour = 1.4;
constexpr double kMetresPerDegree = 6'371'000 * std::numbers::pi / 180;
constexpr double kInfeasible = std::numeric_limits<double>::infinity();

// The shortest route of one group. Stop 2i is the pickup of its rider i, and 2i + 1 the drop-off.
class RouteSearch {
 public:
  RouteSearch(std::span<const RideRequest> requests, const std::vector<int>& group)
      : stops_(2 * static_cast<int>(group.size())) {
    const auto place = [&](int stop) {
      return stop % 2 == 0 ? requests[group[stop / 2]].pickup : requests[group[stop / 2]].dropoff;
    };
    for (int a = 0; a < stops_; ++a) {
      for (int b = 0; b < a; ++b) metres_[a][b] = metres_[b][a] = RoadMetres(place(a), place(b));
    }
  }

  // It is minus infinity if there is no route.
  double MetresSaved() {
    double alone = 0;
    for (int pickup = 0; pickup < stops_; pickup += 2) {
      alone += metres_[pickup][pickup + 1];
      boarded_[pickup / 2] = 0;
      Extend(pickup, 1U << pickup, 0);
    }
    return alone - shortest_;
  }

 private:
  void Extend(int at, unsigned visited, double driven) {
    if (visited + 1 == 1U << stops_) shortest_ = std::min(shortest_, driven);
    const auto next_stop = [&](int rider) {
      return 2 * rider + static_cast<int>(visited >> (2 * rider) & 1);
    };
    const auto is_done = [&](int rider) { return (visited >> (2 * rider + 1) & 1) != 0; };
    for (int rider = 0; rider < stops_ / 2; ++rider) {
      const int stop = next_stop(rider);
      const double latest = stop % 2 == 0
                                ? kLongestApproach
                                : boarded_[rider] + kLongestDetour * metres_[stop - 1][stop];
      if (!is_done(rider) && driven + metres_[at][stop] > std::min(latest, shortest_)) return;
    }
    for (int rider = 0; rider < stops_ / 2; ++rider) {
      if (is_done(rider)) continue;
      const int stop = next_stop(rider);
      if (stop % 2 == 0) boarded_[rider] = driven + metres_[at][stop];
      Extend(stop, visited | 1U << stop, driven + metres_[at][stop]);
    }
  }

  int stops_;
  std::array<std::array<double, size_t{2} * kLargestCar>, size_t{2}* kLargestCar> metres_ = {};
  std::array<double, kLargestCar> boarded_ = {};  // How far the car had driven by then.
  double shortest_ = kInfeasible;
};

}  // namespace

Place PlaceAt(double latitude, double longitude, double latitude_of_city) {
  return {longitude * kMetresPerDegree * std::cos(latitude_of_city * std::numbers::pi / 180),
          latitude * kMetresPerDegree};
}

double RoadMetres(const Place& from, const Place& to) {
  const double east = to.east - from.east;
  const double north = to.north - from.north;
  return kRoadFactor * std::sqrt(east * east + north * north);
}

std::optional<std::vector<SharedTrip>> FeasibleTrips(std::span<const RideRequest> requests,
                                                     int capacity, size_t most) {
  std::vector<SharedTrip> trips;
  std::vector<std::vector<int>> smaller;  // The feasible groups of the size before, in order.
  for (const int request : Range(requests.size())) smaller.push_back({request});
  for (int size = 2; size <= capacity; ++size) {
    const absl::flat_hash_set<std::vector<int>> known(smaller.begin(), smaller.end());
    const auto parts_are_feasible = [&](const std::vector<int>& group) {
      for (int left_out = 0; left_out < size - 2; ++left_out) {
        std::vector<int> part = group;
        part.erase(part.begin() + left_out);
        if (!known.contains(part)) return false;
      }
      return true;
    };
    std::vector<std::vector<int>> larger;
    for (auto a = smaller.begin(); a != smaller.end(); ++a) {
      for (auto b = a + 1; b != smaller.end() && std::equal(a->begin(), a->end() - 1, b->begin());
           ++b) {
        std::vector<int> group = *a;
        group.push_back(b->back());
        const double saved =
            parts_are_feasible(group) ? RouteSearch(requests, group).MetresSaved() : -kInfeasible;
        if (saved == -kInfeasible) continue;
        if (saved > 0) trips.push_back({group, saved});
        if (most-- == 0) return std::nullopt;
        larger.push_back(std::move(group));
      }
    }
    smaller = std::move(larger);
  }
  return trips;
}

std::vector<RideRequest> GeneratedRequests(Random& random) {
  constexpr int kRequests = 3000;
  constexpr double kSeconds = 1800;
  constexpr int kDistricts = 8;
  constexpr double kDistrictRadius = 700;
  constexpr Place kSize = {4000, 10'000};
  std::vector<Place> districts(kDistricts);
  for (Place& centre : districts)
    centre = {random.Uniform(0, kSize.east), random.Uniform(0, kSize.north)};
  const auto somewhere = [&] {
    const Place& centre = random.Pick(districts);
    return Place{centre.east + kDistrictRadius * random.Normal(),
                 centre.north + kDistrictRadius * random.Normal()};
  };
  std::vector<RideRequest> requests(kRequests);
  for (RideRequest& request : requests)
    request = {random.Uniform(0, kSeconds), somewhere(), somewhere()};
  return requests;
}

}  // namespace partita::worlds
