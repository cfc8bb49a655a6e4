// What a caller has said about members: categories such as "smoker: no", and numbers such as an
// age.
#pragma once

#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace partita::learn {

// One member's attributes, by name.
struct Attributes {
  std::map<std::string, std::string> categories;
  std::map<std::string, double> numbers;

  bool empty() const { return categories.empty() && numbers.empty(); }
};

// Everyone's attributes, as numbers. A copy shares its rows with the original and never changes
// with it, so a fit can read one while calls change the other. Copying costs a pointer for each 256
// members.
class AttributeTable {
 public:
  struct Column {
    std::string name;
    bool is_number = false;
    int members = 0;  // How many have a value in it. A column that nobody has is free to be reused.
  };

  const std::vector<Column>& columns() const { return columns_; }

  // Returns the index of a column that somebody has, or -1.
  int Find(const std::string& name, bool is_number) const;

  // The member's value in a column, which may be -1. A category is given as a hash of its text, and
  // a missing value as NaN.
  double At(int member, int column) const;

  // Replaces all of the member's attributes.
  void Set(int member, const Attributes& attributes);

 private:
  static constexpr int kRowsPerChunk = 256;
  using Row = std::vector<double>;
  using Chunk = std::vector<std::shared_ptr<const Row>>;

  std::span<const double> RowOf(int member) const;

  std::vector<Column> columns_;
  std::vector<std::shared_ptr<Chunk>> chunks_;
};

using AttributeTablePtr = std::shared_ptr<const AttributeTable>;

}  // namespace partita::learn
