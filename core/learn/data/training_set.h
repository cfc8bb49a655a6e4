// The ratings of a fit, laid out for the models to read.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/learn/data/record.h"

namespace partita::learn {

// Maps a session's members to the rows of a fit. Only members who have feedback get a row.
class RowIndex {
 public:
  static constexpr int kUnseen = -1;

  RowIndex() = default;
  explicit RowIndex(std::vector<int> rows) : rows_(std::move(rows)) {}

  // Returns kUnseen for a member without a row, such as one who joined after the fit.
  int operator[](int member) const { return member < std::ssize(rows_) ? rows_[member] : kUnseen; }

 private:
  std::vector<int> rows_;
};

// Every rating is one example. The examples of the same set of members, a group, lie together, and
// groups, rows and examples are all in an order that depends on their content alone. A fit is
// therefore the same whatever order the ratings arrived in.
//
// Cost: sorting the ratings. It takes 24 bytes for each, and about 30 for each distinct group.
class TrainingSet {
 public:
  // The rater of a rating of the group as a whole.
  static constexpr int kUnsigned = -1;

  static constexpr uint16_t kOldest = 65535;

  struct Example {
    double happiness;
    float weight;  // The variance of its noise is in inverse proportion to this.
    float fade;    // It is 1 for the newest feedback, and halves with each half-life.
    int rater;     // The row of the member who gave it, or kUnsigned.
    // Whether it is another rater's view of the same meeting as the example before it.
    bool shares_meeting = false;
    // How long ago its round was: 0 for the latest and kOldest for the first. It is 0 for a group
    // that was not proposed.
    uint16_t age = 0;
  };

  // Gathers the ratings at `positions` of the record's log.
  TrainingSet(const Record& record, std::span<const int> positions);

  int rows() const { return static_cast<int>(row_keys_.size()); }
  const RowIndex& index() const { return index_; }
  int MemberAt(int row) const { return row_members_[row]; }

  // A hash of the member's id, for seeding anything random that concerns them.
  uint64_t RowKey(int row) const { return row_keys_[row]; }

  int groups() const { return static_cast<int>(group_keys_.size()); }
  double mean_group_size() const { return static_cast<double>(seats_.size()) / groups(); }

  // The group's Record::KeyOf. Keys ascend with `g`.
  uint64_t GroupKey(int g) const { return group_keys_[g]; }

  // Returns the group with this key, or -1.
  int Find(uint64_t key) const;

  // Who is in the group: by row, in ascending order, and by their numbers in the session.
  Members RowsOf(int g) const {
    return {seats_.data() + seat_starts_[g], seats_.data() + seat_starts_[g + 1]};
  }
  Group MembersOf(int g) const;

  std::span<const Example> ExamplesOf(int g) const {
    return {examples_.data() + starts_[g], examples_.data() + starts_[g + 1]};
  }

  // All the examples, group by group.
  const std::vector<Example>& examples() const { return examples_; }

 private:
  // A meeting is told by its round, or else by its time. Unsigned ratings belong to none.
  using Meeting = std::optional<std::pair<int64_t, int64_t>>;
  using MeetingExamples = std::vector<std::pair<Meeting, Example>>;

  void AddGroup(uint64_t key, Members members, MeetingExamples& examples_of_group);
  void IndexRows(const Record& record, std::span<const int> positions);

  RowIndex index_;
  std::vector<int> row_members_;
  std::vector<uint64_t> row_keys_;
  std::vector<uint64_t> group_keys_;
  std::vector<int> seat_starts_ = {0};
  std::vector<int> seats_;
  std::vector<int> starts_ = {0};
  std::vector<Example> examples_;
};

}  // namespace partita::learn
