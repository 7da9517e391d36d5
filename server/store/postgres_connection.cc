#include "server/store/postgres_connection.h"

#include <endian.h>
#include <libpq-fe.h>
#include <netdb.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/time/clock.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

constexpr absl::Duration kReconnectPause = absl::Milliseconds(200);
constexpr absl::Duration kLongestPause = absl::Seconds(10);
// An array begins with its dimensions, whether it has nulls, its type, its length and its first
// index.
constexpr int kArrayLengthAt = 3 * sizeof(int32_t);
constexpr int kBinary = 1;

void AppendInt32(int32_t value, std::string& bytes) {
  const uint32_t big = htobe32(value);
  bytes.append(reinterpret_cast<const char*>(&big), sizeof(big));
}

absl::Status DatabaseError(absl::string_view message) {
  return absl::UnavailableError(absl::StrCat(
      "PostgreSQL: ",
      absl::StrReplaceAll(absl::StripAsciiWhitespace(message), {{"\n", " "}, {"\t", ""}})));
}

}  // namespace

std::string Bigint(int64_t value) {
  const uint64_t big = htobe64(value);
  return {reinterpret_cast<const char*>(&big), sizeof(big)};
}

PostgresArray::PostgresArray(Of type) {
  for (const int32_t field : {1, 1, static_cast<int32_t>(type), 0, 1}) AppendInt32(field, bytes_);
}

void PostgresArray::Add(absl::string_view element) {
  AddLength(element.size());
  bytes_.append(element.data(), element.size());
}

void PostgresArray::AddNull() { AddLength(-1); }

void PostgresArray::AddLength(int32_t length) {
  AppendInt32(length, bytes_);
  const uint32_t count = htobe32(++count_);
  std::memcpy(&bytes_[kArrayLengthAt], &count, sizeof(count));
}

PostgresRows::PostgresRows(pg_result* result) : result_(result, PQclear) {}

int PostgresRows::size() const { return PQntuples(result_.get()); }

int64_t PostgresRows::Integer(int row, int column) const {
  uint64_t big = 0;
  Text(row, column).copy(reinterpret_cast<char*>(&big), sizeof(big));
  return be64toh(big);
}

absl::string_view PostgresRows::Text(int row, int column) const {
  return {PQgetvalue(result_.get(), row, column),
          static_cast<size_t>(PQgetlength(result_.get(), row, column))};
}

PostgresConnection::~PostgresConnection() { PQfinish(connection_); }

absl::StatusOr<PostgresRows> PostgresConnection::Run(
    const char* sql, std::initializer_list<absl::string_view> parameters) {
  const absl::MutexLock lock(&mutex_);
  call_began_ = absl::Now();
  DRIFTLESS_RETURN_IF_ERROR(Connect());
  std::vector<const char*> values;
  std::vector<int> lengths;
  for (const absl::string_view parameter : parameters) {
    values.push_back(parameter.empty() ? "" : parameter.data());
    lengths.push_back(parameter.size());
  }
  const std::vector<int> formats(values.size(), kBinary);
  const int sent = PQsendQueryParams(connection_, sql, values.size(), nullptr, values.data(),
                                     lengths.data(), formats.data(), kBinary);
  return sent == 1 ? Await() : GiveUp(PQerrorMessage(connection_));
}

std::string PostgresConnection::LocalHost() {
  const absl::MutexLock lock(&mutex_);
  sockaddr_storage storage{};
  auto* const address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof(storage);
  std::array<char, NI_MAXHOST> host{};
  const bool known =
      getsockname(PQsocket(connection_), address, &size) == 0 && storage.ss_family != AF_UNIX &&
      getnameinfo(address, size, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST) == 0;
  return known ? host.data() : "";
}

absl::Status PostgresConnection::Connect() {
  // A server that has been restarted has closed the connection since it was last used.
  for (int look = 0; look < 2 && connection_ != nullptr; ++look) {
    if (PQconsumeInput(connection_) == 0) PQfinish(std::exchange(connection_, nullptr));
  }
  if (connection_ != nullptr) return absl::OkStatus();
  if (absl::Now() < next_try_) return last_error_;
  // The URL comes last, so that it can override these.
  constexpr std::array<const char*, 5> kKeywords = {"connect_timeout", "fallback_application_name",
                                                    "target_session_attrs", "dbname", nullptr};
  const std::array<const char*, 5> settings = {"2", "driftless", "read-write", url_.c_str(),
                                               nullptr};
  connection_ = PQconnectdbParams(kKeywords.data(), settings.data(), /*expand_dbname=*/1);
  if (PQstatus(connection_) != CONNECTION_OK || PQsetnonblocking(connection_, 1) != 0) {
    return GiveUp(PQerrorMessage(connection_));
  }
  PQsetNoticeProcessor(
      connection_, [](void* /*context*/, const char* /*notice*/) {}, nullptr);
  return absl::OkStatus();
}

// libpq's own waiting has no time limit, and a database can stall.
absl::StatusOr<PostgresRows> PostgresConnection::Await() {
  const absl::Time deadline = absl::Now() + patience_;
  std::optional<PostgresRows> rows;
  while (true) {
    const int unsent = PQflush(connection_);
    if (unsent < 0 || PQconsumeInput(connection_) == 0) return GiveUp(PQerrorMessage(connection_));
    if (unsent == 0 && PQisBusy(connection_) == 0) {
      pg_result* const result = PQgetResult(connection_);
      if (result == nullptr) break;
      rows.emplace(result);
      continue;
    }
    pollfd socket{PQsocket(connection_), static_cast<int16_t>(POLLIN | (unsent > 0 ? POLLOUT : 0))};
    const int64_t left = absl::ToInt64Milliseconds(deadline - absl::Now());
    if (left <= 0 || poll(&socket, 1, left) == 0) return GiveUp("no answer in time");
  }
  if (!rows) return GiveUp("no result");
  const pg_result* const result = rows->result_.get();
  const char* const state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  const ExecStatusType outcome = PQresultStatus(result);
  if (outcome == PGRES_COMMAND_OK || outcome == PGRES_TUPLES_OK) return *std::move(rows);
  constexpr absl::string_view kUniqueViolation = "23505";
  if (state != nullptr && state == kUniqueViolation)
    return absl::AlreadyExistsError(PQresultErrorMessage(result));
  // The host is a standby now, or a proxy has led to one. A new connection looks for the primary.
  constexpr absl::string_view kReadOnlyTransaction = "25006";
  if (state != nullptr && state == kReadOnlyTransaction)
    return GiveUp(PQresultErrorMessage(result));
  return DatabaseError(PQresultErrorMessage(result));
}

absl::Status PostgresConnection::GiveUp(absl::string_view why) {
  last_error_ = DatabaseError(why);
  // A database that hangs must not hold its callers up for most of their time.
  next_try_ = absl::Now() + std::clamp(absl::Now() - call_began_, kReconnectPause, kLongestPause);
  PQfinish(std::exchange(connection_, nullptr));
  return last_error_;
}

}  // namespace driftless::server
