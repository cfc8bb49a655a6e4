// What SqlStore needs of a SQL database. Statements use $1, $2, ... and run on both.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace partita::store {

struct Blob {
  absl::string_view bytes;
};

// Text and blobs are not copied.
using SqlValue = std::variant<int64_t, double, absl::string_view, Blob>;

class SqlRow {
 public:
  virtual ~SqlRow() = default;
  virtual int64_t Int(int column) const = 0;
  virtual double Real(int column) const = 0;
  virtual std::string Bytes(int column) const = 0;  // Of text or a blob.
};

inline int64_t FirstInt(const SqlRow& row) { return row.Int(0); }

// Whether an error is the database's own, as opposed to a refusal of what was asked.
bool IsFailureOfTheDatabase(const absl::Status& status);

struct Dialect {
  const char* identity;  // A primary key that numbers itself, and never reuses a number.
  const char* text;      // Compared by bytes.
  const char* blob;
  const char* clustered;     // Ends a table that is best stored in primary key order.
  const char* epoch;         // An expression for SessionRow::epoch.
  const char* lock_row;      // Ends a SELECT.
  const char* lock_schema;   // A statement that makes other servers' migrations wait.
  const char* count_schema;  // A query for how many tables are named schema_version.
  const char* encoding;      // A query for the name of the database's encoding.
  bool shared;               // Whether other servers can use the database too.
};

// "($1,$2),($3,$4)", for `count` values in rows of `width`.
std::string Placeholders(size_t width, size_t count);

// For one thread at a time.
class Connection {
 public:
  using Values = std::span<const SqlValue>;
  using OnRow = absl::FunctionRef<void(const SqlRow&)>;

  virtual ~Connection() = default;

  virtual const Dialect& dialect() const = 0;

  // Runs one statement, and returns how many rows it gave or changed.
  // A broken uniqueness constraint is AlreadyExists.
  virtual absl::StatusOr<int64_t> Execute(absl::string_view sql, Values values, OnRow on_row) = 0;

  // Runs statements that take no values.
  virtual absl::Status Script(const std::string& sql) = 0;

  // Runs "`head` VALUES (...) `tail`" for each `width` of `values`.
  absl::Status Insert(absl::string_view head, size_t width, Values values,
                      absl::string_view tail = "");

  absl::StatusOr<int64_t> Run(absl::string_view sql, std::initializer_list<SqlValue> values) {
    return Execute(sql, values, [](const SqlRow&) {});
  }

  // Every row of a query, through `convert`.
  template <typename Convert>
  auto Select(absl::string_view sql, std::initializer_list<SqlValue> values, Convert convert)
      -> absl::StatusOr<std::vector<std::invoke_result_t<Convert, const SqlRow&>>> {
    std::vector<std::invoke_result_t<Convert, const SqlRow&>> rows;
    const auto count =
        Execute(sql, values, [&](const SqlRow& row) { rows.push_back(convert(row)); });
    if (!count.ok()) return count.status();
    return rows;
  }

  // For the rest of the transaction, Insert need not wait for its answer. An error of one may then
  // come from a later statement, or from the commit.
  virtual void PipelineInserts() {}

 private:
  virtual absl::Status ExecuteInsert(absl::string_view sql, Values values) {
    return Execute(sql, values, [](const SqlRow&) {}).status();
  }
  virtual size_t rows_per_insert() const = 0;
};

class Database {
 public:
  using Work = absl::FunctionRef<absl::Status(Connection&)>;

  virtual ~Database() = default;

  virtual bool shared() const = 0;

  // For one statement that only reads.
  virtual absl::Status Query(Work work) = 0;

  // For several, which all see the same moment.
  virtual absl::Status Snapshot(Work work) = 0;

  // Commits durably if `work` returns OK. It may be run again after a conflict.
  virtual absl::Status Write(Work work) = 0;

  // Like Write, for a `read` that may be slow and must not hold up unrelated writes. Rows that it
  // selects with Dialect::lock_row are safe from other processes until the end. It returns whether
  // to go on and write. No `tenant` can take all the connections this way.
  using Decide = absl::FunctionRef<absl::StatusOr<bool>(Connection&)>;
  virtual absl::Status ReadThenWrite(const std::string& tenant, Decide read, Work write) = 0;

  virtual absl::Status Scrub() = 0;
};

absl::StatusOr<std::unique_ptr<Database>> OpenSqlite(const std::string& path);
absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const std::string& url,
                                                       absl::Duration timeout = absl::Seconds(30));

}  // namespace partita::store
