// Seeded randomness that is the same on every platform and standard library, which neither
// <random>'s distributions nor Abseil's generators promise. Stored sessions rely on it.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "absl/strings/string_view.h"

namespace partita {

// Scrambles the bits of `x`, one to one (the SplitMix64 finaliser).
constexpr uint64_t Mix(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
  return x ^ (x >> 31);
}

// A seed for the stream numbered `stream` of `seed`.
constexpr uint64_t Mix(uint64_t seed, uint64_t stream) {
  return Mix(Mix(seed + 0x9E3779B97F4A7C15) + stream);
}

// A stable hash of `text`. Not for secrets.
inline uint64_t Fingerprint(absl::string_view text) {
  uint64_t hash = text.size();
  for (const char byte : text) hash = Mix(hash, static_cast<uint8_t>(byte));
  return hash;
}

// SplitMix64. Not thread-safe: give each thread its own.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(Mix(seed)) {}

  uint64_t Bits() { return Mix(state_ += 0x9E3779B97F4A7C15); }

  // One of 0 .. bound - 1.
  int Below(size_t bound) { return static_cast<int>(((Bits() >> 32) * bound) >> 32); }

  // Strictly between 0 and 1.
  double Uniform() { return (static_cast<double>(Bits() >> 12) + 0.5) * 0x1p-52; }
  double Uniform(double low, double high) { return low + (high - low) * Uniform(); }

  bool Chance(double probability) { return Uniform() < probability; }

  double Normal() {
    const double radius = std::sqrt(-2 * std::log(Uniform()));
    return radius * std::cos(2 * std::numbers::pi * Uniform());
  }

  template <typename T>
  const T& Pick(const std::vector<T>& items) {
    return items[Below(items.size())];
  }

  template <typename T>
  void Shuffle(std::vector<T>& items) {
    for (size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[Below(i)]);
  }

 private:
  uint64_t state_;
};

// 0, 1, .. count - 1.
inline std::vector<int> Range(size_t count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace partita
