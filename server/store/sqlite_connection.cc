#include "server/store/sqlite_connection.h"

#include <sqlite3.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// Only a tool that an operator has pointed at the file can keep it busy.
constexpr int kBusyMs = 2'000;

}  // namespace

int64_t SqliteConnection::Row::Integer(int column) const {
  return sqlite3_column_int64(statement_, column);
}

absl::string_view SqliteConnection::Row::Blob(int column) const {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return {data, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

SqliteConnection::~SqliteConnection() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(database_);
}

absl::Status SqliteConnection::Open(const std::string& path) {
  path_ = path;
  constexpr int kFlags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
  if (sqlite3_open_v2(path.c_str(), &database_, kFlags, nullptr) != SQLITE_OK) return LastError();
  sqlite3_busy_timeout(database_, kBusyMs);
  return absl::OkStatus();
}

absl::Status SqliteConnection::Each(absl::string_view sql,
                                    std::initializer_list<Parameter> parameters,
                                    absl::FunctionRef<absl::Status(const Row&)> visit) {
  sqlite3_stmt*& prepared = statements_[sql];
  if (prepared == nullptr &&
      sqlite3_prepare_v2(database_, sql.data(), sql.size(), &prepared, nullptr) != SQLITE_OK) {
    return LastError();
  }
  sqlite3_stmt* const statement = prepared;
  const absl::Cleanup reset = [statement] { sqlite3_reset(statement); };
  int index = 0;
  for (const Parameter& parameter : parameters) {
    const auto* blob = std::get_if<absl::string_view>(&parameter);
    const int bound =
        blob ? sqlite3_bind_blob64(statement, ++index, blob->data(), blob->size(), SQLITE_STATIC)
             : sqlite3_bind_int64(statement, ++index, std::get<int64_t>(parameter));
    if (bound != SQLITE_OK) return LastError();
  }
  int step = SQLITE_ROW;
  errno = 0;
  while ((step = sqlite3_step(statement)) == SQLITE_ROW)
    DRIFTLESS_RETURN_IF_ERROR(visit(Row(statement)));
  return step == SQLITE_DONE ? absl::OkStatus() : LastError();
}

absl::StatusOr<int64_t> SqliteConnection::Run(absl::string_view sql,
                                              std::initializer_list<Parameter> parameters) {
  int64_t result = 0;
  DRIFTLESS_RETURN_IF_ERROR(Each(sql, parameters, [&](const Row& row) {
    result = row.Integer(0);
    return absl::OkStatus();
  }));
  return result;
}

absl::Status SqliteConnection::Transaction(absl::FunctionRef<absl::Status()> work) {
  DRIFTLESS_RETURN_IF_ERROR(Run("BEGIN IMMEDIATE").status());
  absl::Status status = work();
  if (status.ok()) status = Run("COMMIT").status();
  if (sqlite3_get_autocommit(database_) == 0) Run("ROLLBACK").IgnoreError();
  return status;
}

absl::Status SqliteConnection::LastError() const {
  // SQLite calls a quota or a limit on a file's size an I/O error, and in a commit it keeps no
  // errno.
  const int last_errno = errno;
  const int code = sqlite3_errcode(database_);
  if (code == SQLITE_FULL || (code == SQLITE_IOERR && last_errno == ENOSPC))
    return absl::UnavailableError(absl::StrCat(path_, ": the disk is full"));
  if (code == SQLITE_IOERR && (last_errno == EDQUOT || last_errno == EFBIG))
    return absl::UnavailableError(
        absl::StrCat(path_, ": ", std::generic_category().message(last_errno)));
  std::string message = absl::StrCat(path_, ": ", sqlite3_errmsg(database_));
  if (code == SQLITE_CONSTRAINT) return absl::AlreadyExistsError(message);
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB) {
    return absl::DataLossError(absl::StrCat(message, "; the file is damaged, so restore a backup"));
  }
  // Some writes report a full disk as any other failure, with the errno of a later call.
  constexpr uintmax_t kNoRoom = 64 << 10;
  std::error_code unknown;
  const uintmax_t room =
      std::filesystem::space(std::filesystem::path(path_).parent_path(), unknown).available;
  if (code == SQLITE_FULL || ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && room < kNoRoom))
    return absl::UnavailableError(absl::StrCat(path_, ": the disk is full"));
  if (const int cause = sqlite3_system_errno(database_);
      cause != 0 && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN)) {
    absl::StrAppend(&message, " (", std::generic_category().message(cause), ")");
  }
  return absl::UnavailableError(message);
}

}  // namespace driftless::server
