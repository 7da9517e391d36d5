// One connection to PostgreSQL, made again when it breaks or can no longer write. Of several hosts
// in the URL it takes the primary. Values travel in binary form.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "absl/time/time.h"

struct pg_conn;
struct pg_result;

namespace driftless::server {

// A bigint. Text and bytea need no conversion.
std::string Bigint(int64_t value);

// Builds a bigint[] or a bytea[].
class PostgresArray {
 public:
  enum class Of { kBytea = 17, kBigint = 20 };

  explicit PostgresArray(Of type);
  void Add(absl::string_view element);
  void AddNull();
  const std::string& bytes() const { return bytes_; }

 private:
  void AddLength(int32_t length);

  std::string bytes_;
  int32_t count_ = 0;
};

class PostgresRows {
 public:
  explicit PostgresRows(pg_result* result);

  int size() const;
  int64_t Integer(int row, int column) const;
  // Empty for NULL.
  absl::string_view Text(int row, int column) const;

 private:
  friend class PostgresConnection;
  std::shared_ptr<pg_result> result_;
};

// Thread-safe: callers take turns.
class PostgresConnection {
 public:
  // No statement is waited for longer than `patience`.
  PostgresConnection(std::string url, absl::Duration patience)
      : url_(std::move(url)), patience_(patience) {}
  ~PostgresConnection();

  // Each call is a transaction of its own, sent whole. A client that stalls therefore holds no
  // lock. A broken unique constraint is AlreadyExists, and any other failure Unavailable.
  absl::StatusOr<PostgresRows> Run(const char* sql,
                                   std::initializer_list<absl::string_view> parameters = {});

  // This end's IP address, or empty without one. The database may see that of a proxy instead.
  std::string LocalHost();

 private:
  absl::Status Connect();
  absl::StatusOr<PostgresRows> Await();
  // Closes the connection.
  absl::Status GiveUp(absl::string_view why);

  const std::string url_;
  const absl::Duration patience_;
  absl::Mutex mutex_;
  pg_conn* connection_ = nullptr;
  absl::Time call_began_;
  // While the database is away, calls fail at once with the last error until this time.
  absl::Time next_try_ = absl::InfinitePast();
  absl::Status last_error_;
};

}  // namespace driftless::server
