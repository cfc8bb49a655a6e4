#include "core/problem/bin_packing.h"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "base/random.h"

namespace partita {
namespace {

using Stock = std::map<int, int, std::greater<>>;  // Size to number of parties, largest first.

Stock StockOf(const std::vector<int>& sizes) {
  Stock stock;
  for (const int size : sizes) ++stock[size];
  return stock;
}

// A depth-first search whose moves are "add a party of this size" and kClose, "end this group".
class Packer {
 public:
  Packer(const std::vector<int>& sizes, const Shape& shape)
      : shape_(shape), stock_(StockOf(sizes)), members_(shape.members), groups_(shape.groups) {}

  std::optional<Packing> Run() {
    int below = kAnyMove;
    for (int64_t steps = 20 * int64_t{shape_.members} + 200'000; steps > 0; --steps) {
      if (groups_ == 0) return Result();
      if (const int move = NextMove(below); move != kNoMove) {
        Make(move);
        below = kAnyMove;
      } else if (trail_.empty()) {
        break;
      } else {
        if (load_ == 0) dead_ends_.insert(state_);
        below = Undo();
      }
    }
    return std::nullopt;
  }

 private:
  static constexpr int kNoMove = -1;
  static constexpr int kClose = 0;
  static constexpr int kAnyMove = 1 << 30;

  struct Step {
    int move;
    int load_before;
  };

  // The largest legal move that is less than `below`.
  int NextMove(int below) const {
    if (load_ == 0) {
      if (below != kAnyMove || dead_ends_.contains(state_)) return kNoMove;
      const int largest = LargestUpTo(kAnyMove);
      return largest <= shape_.largest ? largest : kNoMove;
    }
    const int size = LargestUpTo(std::min({below - 1, trail_.back().move, shape_.largest - load_}));
    if (size != kNoMove) return size;
    const bool can_close = load_ >= shape_.smallest && shape_.CanHold(members_, groups_ - 1);
    return below > kClose && can_close ? kClose : kNoMove;
  }

  int LargestUpTo(int limit) const {
    for (auto it = stock_.lower_bound(limit); it != stock_.end(); ++it) {
      if (it->second > 0) return it->first;
    }
    return kNoMove;
  }

  void Count(int move, int sign) {
    state_ += sign * Mix(move + 1);
    members_ -= sign * move;
    (move == kClose ? groups_ : stock_[move]) -= sign;
  }

  void Make(int move) {
    trail_.push_back({move, load_});
    load_ = move == kClose ? 0 : load_ + move;
    Count(move, 1);
  }

  int Undo() {
    const Step last = trail_.back();
    trail_.pop_back();
    load_ = last.load_before;
    Count(last.move, -1);
    return last.move;
  }

  Packing Result() const {
    Packing packing;
    for (const Step& step : trail_) {
      if (step.load_before == 0) packing.emplace_back();
      if (step.move != kClose) packing.back().push_back(step.move);
    }
    return packing;
  }

  Shape shape_;
  Stock stock_;
  int members_;  // Not yet packed.
  int groups_;   // Not yet closed.
  int load_ = 0;
  uint64_t state_ = 0;  // A hash of the moves made, whatever their order.
  std::vector<Step> trail_;
  absl::flat_hash_set<uint64_t> dead_ends_;
};

int BestFitGroupCount(const std::vector<int>& sizes, int capacity) {
  std::multiset<int> room;
  for (const auto& [size, count] : StockOf(sizes)) {
    for (int i = 0; i < count; ++i) {
      const auto fit = room.lower_bound(size);
      const int left = (fit == room.end() ? capacity : *fit) - size;
      if (fit != room.end()) room.erase(fit);
      room.insert(left);
    }
  }
  return static_cast<int>(room.size());
}

// Sizes from `stock` that add up to `seats`, large ones preferred (a bounded subset sum).
std::optional<std::vector<int>> Fill(int seats, const Stock& stock) {
  std::vector<int> reached_by(seats + 1, 0);
  for (const auto& [size, count] : stock) {
    std::vector<int> used(seats + 1, 0);
    for (int sum = size; sum <= seats; ++sum) {
      const bool before = sum == size || reached_by[sum - size] != 0;
      if (reached_by[sum] != 0 || !before || used[sum - size] >= count) continue;
      reached_by[sum] = size;
      used[sum] = used[sum - size] + 1;
    }
  }
  if (seats > 0 && reached_by[seats] == 0) return std::nullopt;
  std::vector<int> sizes;
  for (; seats > 0; seats -= sizes.back()) sizes.push_back(reached_by[seats]);
  return sizes;
}

}  // namespace

std::optional<Packing> Pack(const std::vector<int>& sizes, const Shape& shape) {
  if (!shape.CanHold(shape.members, shape.groups)) return std::nullopt;
  const auto needs_own_group = [&](int size) { return 2 * size > shape.largest; };
  if (std::count_if(sizes.begin(), sizes.end(), needs_own_group) > shape.groups)
    return std::nullopt;
  return Packer(sizes, shape).Run();
}

Packing PackFewest(const std::vector<int>& sizes, int capacity) {
  const int members = std::accumulate(sizes.begin(), sizes.end(), 0);
  const auto pack = [&](int groups) { return Pack(sizes, {members, groups, 2, capacity}); };
  int groups = BestFitGroupCount(sizes, capacity);
  std::optional<Packing> packing = pack(groups);
  while (!packing && 2 * groups < members) packing = pack(++groups);
  while (std::optional<Packing> fewer = pack(--groups)) packing = std::move(fewer);
  return std::move(packing).value_or(Packing());
}

bool PartyPacker::Add(int size) {
  constexpr int kMostSteps = 10'000;
  if (size >= smallest_refused_) return false;
  accepted_.push_back(size);
  if (const auto fit = room_.lower_bound(size); fit != room_.end()) {
    room_.insert(room_.extract(fit).value() - size);
    return true;
  }
  std::sort(accepted_.begin(), accepted_.end(), std::greater<>());
  std::multiset<int> room(bins_.begin(), bins_.end());
  if (int steps = kMostSteps; Repack(0, room, steps)) {
    room_ = std::move(room);
    return true;
  }
  accepted_.erase(std::find(accepted_.begin(), accepted_.end(), size));
  smallest_refused_ = size;
  return false;
}

bool PartyPacker::Repack(size_t next, std::multiset<int>& room, int& steps_left) const {
  if (next == accepted_.size()) return true;
  for (auto fit = room.lower_bound(accepted_[next]); fit != room.end() && --steps_left > 0;) {
    const int before = room.extract(fit).value();
    room.insert(before - accepted_[next]);
    if (Repack(next + 1, room, steps_left)) return true;
    room.erase(room.find(before - accepted_[next]));
    room.insert(before);
    fit = room.upper_bound(before);
  }
  return false;
}

Packing PackFullGroups(const std::vector<int>& sizes, int capacity) {
  Stock stock = StockOf(sizes);
  Stock behind = stock;  // How many of each size are at or after the current party.
  std::set<int> hopeless;
  Packing packing;
  for (const int size : sizes) {
    const bool already_packed = stock[size] < behind[size]--;
    if (already_packed || hopeless.contains(size)) continue;
    --stock[size];
    std::optional<std::vector<int>> others = Fill(capacity - size, stock);
    if (!others) {
      stock[size] = 0;
      hopeless.insert(size);
      continue;
    }
    for (const int other : *others) --stock[other];
    others->push_back(size);
    packing.push_back(*std::move(others));
  }
  return packing;
}

}  // namespace partita
