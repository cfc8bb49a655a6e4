#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/learn/data/record.h"

namespace partita::learn {

// Maps a session's members to the rows of a fit, which has rows only for those with feedback.
class RowIndex {
 public:
  static constexpr int kUnseen = -1;

  RowIndex() = default;
  explicit RowIndex(std::vector<int> rows) : rows_(std::move(rows)) {}

  // kUnseen also for members who joined after the fit.
  int operator[](int member) const { return member < std::ssize(rows_) ? rows_[member] : kUnseen; }

 private:
  std::vector<int> rows_;
};

// Ratings as the models read them: gathered by set of members, and in an order that depends on
// their content alone. Any fit of them is therefore the same whatever order they arrived in.
class TrainingSet {
 public:
  struct Example {
    double happiness;
    float weight;  // The noise variance is in inverse proportion to this.
    float fade;    // From 1 for the newest feedback, halving with each half-life.
  };

  // The ratings at `positions` of the record's log.
  TrainingSet(const Record& record, std::span<const int> positions);

  int rows() const { return static_cast<int>(row_keys_.size()); }
  const RowIndex& index() const { return index_; }
  int MemberAt(int row) const { return row_members_[row]; }
  uint64_t RowKey(int row) const { return row_keys_[row]; }

  int groups() const { return static_cast<int>(group_keys_.size()); }
  uint64_t GroupKey(int g) const { return group_keys_[g]; }  // Record::KeyOf; ascending in g.
  Members RowsOf(int g) const {
    return {seats_.data() + seat_starts_[g], seats_.data() + seat_starts_[g + 1]};
  }
  Group MembersOf(int g) const;
  std::span<const Example> ExamplesOf(int g) const {
    return {examples_.data() + starts_[g], examples_.data() + starts_[g + 1]};
  }

  // Whether `seen` is another rater's view of the same meeting as the observation before it.
  bool SharesMeeting(const Example& seen) const { return repeat_raters_[&seen - examples_.data()]; }

  // All of them, group by group.
  const std::vector<Example>& examples() const { return examples_; }

  double mean_group_size() const { return static_cast<double>(seats_.size()) / groups(); }

  // The group with this key, or -1.
  int Find(uint64_t key) const;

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
  std::vector<bool> repeat_raters_;
};

}  // namespace partita::learn
