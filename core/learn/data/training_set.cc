#include "core/learn/data/training_set.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>
#include <utility>

namespace partita::learn {
namespace {

// Ratings are visited out of order, so each is prefetched this many steps early.
constexpr size_t kLookAhead = 16;

// Keeps the weight of a very old rating from rounding to 0.
constexpr double kLeastFade = 1e-20;

}  // namespace

TrainingSet::TrainingSet(const Record& record, std::span<const int> positions) {
  IndexRows(record, positions);
  const RatingLog& log = record.ratings;
  int64_t newest = std::numeric_limits<int64_t>::min();
  int64_t first_round = std::numeric_limits<int64_t>::max();
  int64_t last_round = 0;
  size_t seats = 0;
  std::vector<std::pair<uint64_t, int>> keyed;
  keyed.reserve(positions.size());
  for (const int at : positions) {
    newest = std::max(newest, log[at].time);
    if (log[at].round > 0) first_round = std::min(first_round, log[at].round);
    last_round = std::max(last_round, log[at].round);
    seats += log[at].members.size();
    keyed.emplace_back(record.KeyOf(log[at].members), at);
  }
  std::sort(keyed.begin(), keyed.end());
  const std::optional<absl::Duration>& half_life = record.settings.half_life;
  const double rate = half_life ? 1 / absl::ToDoubleMicroseconds(*half_life) : 0;
  examples_.reserve(keyed.size());
  group_keys_.reserve(keyed.size());
  starts_.reserve(keyed.size() + 1);
  seat_starts_.reserve(keyed.size() + 1);
  seats_.reserve(seats);
  MeetingExamples examples_of_group;
  for (size_t i = 0; i < keyed.size(); ++i) {
    if (i + kLookAhead < keyed.size()) {
      const Rating& soon = log[keyed[i + kLookAhead].second];
      __builtin_prefetch(&soon.time);
      __builtin_prefetch(&soon.members);
    }
    const Rating& rating = log[keyed[i].second];
    const double fade = rate == 0 ? 1 : std::exp2(static_cast<double>(rating.time - newest) * rate);
    Meeting meeting;
    if (rating.rater != Rating::kNobody)
      meeting = {rating.round, rating.round == 0 ? rating.time : 0};
    examples_of_group.push_back({meeting,
                                 {rating.happiness, static_cast<float>(rating.weight),
                                  static_cast<float>(std::max(fade, kLeastFade)),
                                  meeting ? index_[rating.rater] : kUnsigned}});
    if (rating.round > 0 && last_round > first_round)
      examples_of_group.back().second.age =
          static_cast<uint16_t>(kOldest * static_cast<double>(last_round - rating.round) /
                                static_cast<double>(last_round - first_round));
    if (i + 1 < keyed.size() && keyed[i + 1].first == keyed[i].first) continue;
    AddGroup(keyed[i].first, rating.members, examples_of_group);
    examples_of_group.clear();
  }
}

void TrainingSet::AddGroup(uint64_t key, Members members, MeetingExamples& examples_of_group) {
  std::sort(examples_of_group.begin(), examples_of_group.end(), [](const auto& a, const auto& b) {
    return std::tie(a.first, a.second.happiness, a.second.weight, a.second.fade, a.second.rater,
                    a.second.age) < std::tie(b.first, b.second.happiness, b.second.weight,
                                             b.second.fade, b.second.rater, b.second.age);
  });
  for (size_t i = 0; i < examples_of_group.size(); ++i) {
    examples_.push_back(examples_of_group[i].second);
    examples_.back().shares_meeting = i > 0 && examples_of_group[i].first &&
                                      examples_of_group[i].first == examples_of_group[i - 1].first;
  }
  for (const int member : members) seats_.push_back(index_[member]);
  std::sort(seats_.begin() + seat_starts_.back(), seats_.end());
  group_keys_.push_back(key);
  seat_starts_.push_back(static_cast<int>(seats_.size()));
  starts_.push_back(static_cast<int>(examples_.size()));
}

void TrainingSet::IndexRows(const Record& record, std::span<const int> positions) {
  std::vector<int> rows(record.keys.size(), RowIndex::kUnseen);
  std::vector<std::pair<uint64_t, int>> seen;
  for (const int at : positions) {
    for (const int member : record.ratings[at].members) {
      if (std::exchange(rows[member], 0) != 0) seen.emplace_back(record.keys[member], member);
    }
  }
  std::sort(seen.begin(), seen.end());
  for (const auto& [key, member] : seen) {
    rows[member] = static_cast<int>(row_keys_.size());
    row_keys_.push_back(key);
    row_members_.push_back(member);
  }
  index_ = RowIndex(std::move(rows));
}

Group TrainingSet::MembersOf(int g) const {
  Group members;
  for (const int row : RowsOf(g)) members.push_back(row_members_[row]);
  return members;
}

int TrainingSet::Find(uint64_t key) const {
  const auto found = std::lower_bound(group_keys_.begin(), group_keys_.end(), key);
  if (found == group_keys_.end() || *found != key) return -1;
  return static_cast<int>(found - group_keys_.begin());
}

}  // namespace partita::learn
