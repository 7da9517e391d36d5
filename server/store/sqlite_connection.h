// One connection to an SQLite file, with its errors as the Store's.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <variant>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace driftless::server {

// Not thread-safe.
class SqliteConnection {
 public:
  // Text is bound as a blob, and so compares byte by byte.
  using Parameter = std::variant<int64_t, absl::string_view>;

  class Row {
   public:
    explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
    int64_t Integer(int column) const;
    // Lasts until the next row.
    absl::string_view Blob(int column) const;

   private:
    sqlite3_stmt* statement_;
  };

  SqliteConnection() = default;
  SqliteConnection(const SqliteConnection&) = delete;
  SqliteConnection& operator=(const SqliteConnection&) = delete;
  ~SqliteConnection();

  absl::Status Open(const std::string& path);

  // One statement, which is prepared once. A broken constraint is AlreadyExists.
  absl::Status Each(absl::string_view sql, std::initializer_list<Parameter> parameters,
                    absl::FunctionRef<absl::Status(const Row&)> visit);
  // The first column of the last row, or zero.
  absl::StatusOr<int64_t> Run(absl::string_view sql,
                              std::initializer_list<Parameter> parameters = {});

  // Takes everything back unless `work` and the commit succeed.
  absl::Status Transaction(absl::FunctionRef<absl::Status()> work);

 private:
  absl::Status LastError() const;

  std::string path_;
  sqlite3* database_ = nullptr;
  absl::flat_hash_map<std::string, sqlite3_stmt*> statements_;
};

}  // namespace driftless::server
