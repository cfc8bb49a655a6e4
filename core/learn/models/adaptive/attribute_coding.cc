#include "core/learn/models/adaptive/attribute_coding.h"

#include <algorithm>
#include <tuple>

#include "core/math/statistics.h"

namespace partita::learn {
namespace {

// A number further than this many standard deviations from the mean counts as this far.
constexpr double kFarthestNumber = 3;
// The mean and the spread leave this share out at each end, so that one mistyped number is
// harmless.
constexpr double kShareTrimmed = 0.01;
// A float holds whole numbers up to 2^24, and there are fewer than a million ranks.
constexpr double kHashCodes = 1 << 23;

using Attribute = AttributeCoding::Attribute;

float CodeOf(const Attribute& attribute, double value) {
  if (std::isnan(value)) return static_cast<float>(value);
  if (attribute.is_number)
    return static_cast<float>(
        std::clamp((value - attribute.mean) / attribute.stddev, -kFarthestNumber, kFarthestNumber));
  const auto rank = attribute.ranks.find(value);
  return static_cast<float>(
      rank != attribute.ranks.end() ? rank->second : kHashCodes + std::fmod(value, kHashCodes));
}

// These two are given the sorted values, and return whether the attribute tells anyone apart.
bool LearnNumber(const std::vector<double>& values, Attribute& attribute) {
  const auto count = static_cast<double>(values.size());
  const auto trimmed = static_cast<size_t>(kShareTrimmed * count);
  const bool nearly_constant = values[trimmed] == values[values.size() - 1 - trimmed];
  Moments moments;
  for (const double value : values)
    moments.Add(nearly_constant
                    ? value
                    : std::clamp(value, values[trimmed], values[values.size() - 1 - trimmed]));
  attribute.mean = moments.mean();
  attribute.stddev = moments.stddev();
  if (attribute.stddev == 0) return false;
  for (size_t i = 0; i < values.size(); ++i)
    attribute.usual_difference += 2 * CodeOf(attribute, values[i]) *
                                  (2 * static_cast<double>(i) + 1 - count) / (count * count);
  return true;
}

bool LearnCategory(const std::vector<double>& values, Attribute& attribute) {
  std::vector<std::pair<int64_t, double>> counts;
  for (auto first = values.begin(), end = first; first != values.end(); first = end) {
    end = std::upper_bound(first, values.end(), *first);
    if (end - first > 1) counts.emplace_back(first - end, *first);
  }
  std::sort(counts.begin(), counts.end());
  attribute.usual_difference = 1;
  for (const auto& [negated_count, value] : counts) {
    attribute.ranks[value] = static_cast<int>(attribute.shares.size());
    attribute.shares.push_back(static_cast<double>(-negated_count) /
                               static_cast<double>(values.size()));
    attribute.usual_difference -= std::pow(attribute.shares.back(), 2);
  }
  return !counts.empty() && values.front() != values.back();
}

}  // namespace

AttributeCoding::AttributeCoding(const AttributeTable& table, const TrainingSet& data) {
  for (int c = 0; c < std::ssize(table.columns()); ++c) {
    std::vector<double> values;
    for (int row = 0; row < data.rows(); ++row) {
      if (const double value = table.At(data.MemberAt(row), c); !std::isnan(value))
        values.push_back(value);
    }
    if (values.empty()) continue;
    std::sort(values.begin(), values.end());
    Attribute attribute{table.columns()[c].name, table.columns()[c].is_number};
    if (attribute.is_number ? LearnNumber(values, attribute) : LearnCategory(values, attribute))
      attributes_.push_back(std::move(attribute));
  }
  std::sort(attributes_.begin(), attributes_.end(), [](const Attribute& a, const Attribute& b) {
    return std::tie(a.name, a.is_number) < std::tie(b.name, b.is_number);
  });
  for (Attribute& attribute : attributes_)
    attribute.first_coefficient =
        std::exchange(coefficients_, coefficients_ + attribute.coefficients());
}

std::vector<int> AttributeCoding::ColumnsIn(const AttributeTable& table) const {
  std::vector<int> columns;
  for (const Attribute& attribute : attributes_)
    columns.push_back(table.Find(attribute.name, attribute.is_number));
  return columns;
}

void AttributeCoding::Encode(const AttributeTable& table, std::span<const int> columns, int member,
                             std::vector<float>& codes) const {
  for (int a = 0; a < size(); ++a)
    codes.push_back(CodeOf(attributes_[a], table.At(member, columns[a])));
}

}  // namespace partita::learn
