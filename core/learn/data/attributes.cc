#include "core/learn/data/attributes.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/random.h"

namespace partita::learn {
namespace {

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

// A double holds 53 bits exactly.
double HashOf(const std::string& category) {
  return static_cast<double>(Fingerprint(category) >> 11);
}

}  // namespace

int AttributeTable::Find(const std::string& name, bool is_number) const {
  for (int c = 0; c < std::ssize(columns_); ++c) {
    if (columns_[c].members > 0 && columns_[c].is_number == is_number && columns_[c].name == name)
      return c;
  }
  return -1;
}

std::span<const double> AttributeTable::RowOf(int member) const {
  const int chunk = member / kRowsPerChunk;
  if (chunk >= std::ssize(chunks_) || chunks_[chunk] == nullptr) return {};
  const std::shared_ptr<const Row>& row = (*chunks_[chunk])[member % kRowsPerChunk];
  return row == nullptr ? std::span<const double>() : *row;
}

double AttributeTable::At(int member, int column) const {
  const std::span<const double> row = RowOf(member);
  return column >= 0 && column < std::ssize(row) ? row[column] : kMissing;
}

void AttributeTable::Set(int member, const Attributes& attributes) {
  const std::span<const double> before = RowOf(member);
  for (size_t c = 0; c < before.size(); ++c) columns_[c].members -= std::isnan(before[c]) ? 0 : 1;
  auto row = std::make_shared<Row>();
  const auto put = [&](const std::string& name, bool is_number, double value) {
    int c = Find(name, is_number);
    if (c < 0) {
      const auto unused = std::find_if(columns_.begin(), columns_.end(),
                                       [](const Column& column) { return column.members == 0; });
      c = static_cast<int>(unused - columns_.begin());
      (unused == columns_.end() ? columns_.emplace_back() : *unused) = {name, is_number};
    }
    ++columns_[c].members;
    row->resize(std::max<size_t>(row->size(), c + 1), kMissing);
    (*row)[c] = value;
  };
  for (const auto& [name, category] : attributes.categories) put(name, false, HashOf(category));
  for (const auto& [name, number] : attributes.numbers) put(name, true, number);

  chunks_.resize(std::max<size_t>(chunks_.size(), member / kRowsPerChunk + 1));
  std::shared_ptr<Chunk>& chunk = chunks_[member / kRowsPerChunk];
  // A chunk that no copy shares is changed in place.
  if (chunk == nullptr || chunk.use_count() > 1)
    chunk =
        chunk == nullptr ? std::make_shared<Chunk>(kRowsPerChunk) : std::make_shared<Chunk>(*chunk);
  (*chunk)[member % kRowsPerChunk] = std::move(row);
}

}  // namespace partita::learn
