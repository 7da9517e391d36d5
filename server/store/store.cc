#include "server/store/store.h"

#include <zlib.h>

#include <array>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {

absl::StatusOr<Bytes> Store::ReadOne(int64_t id, Table table, int64_t key) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<Record> records, Read(id, table, key, 1));
  return records.empty() || records.front().key != key ? nullptr : records.front().bytes;
}

std::string RecordName(Table table, int64_t key) {
  constexpr std::array kNames = {"head",       "journal",  "session", "checkpoint",
                                 "snapshot",   "revision", "tile",    "segment",
                                 "trajectory", "graph",    "outbox"};
  return absl::StrCat(kNames.at(static_cast<int>(table) - 1), " record ", key);
}

uint32_t Checksum(absl::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

absl::StatusOr<Record> CheckedRecord(Table table, int64_t key, absl::string_view bytes,
                                     int64_t checksum) {
  if (Checksum(bytes) == checksum) return Record{table, key, std::make_shared<std::string>(bytes)};
  return absl::DataLossError(absl::StrCat(RecordName(table, key), " has the wrong checksum"));
}

absl::Status CheckFormatVersion(absl::string_view what, int64_t version) {
  if (version <= kFormatVersion) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(what, " has format version ", version,
                                                    ", and this release reads up to version ",
                                                    kFormatVersion, "; use a newer Driftless"));
}

absl::Status ClaimLapsed() {
  return absl::AbortedError("the map has been deleted, or another server has taken it over");
}

absl::Status NameTaken(absl::string_view name) {
  return absl::AlreadyExistsError(absl::StrCat("map \"", name, "\" exists already"));
}

absl::Status NoSuchMap(absl::string_view name) {
  return absl::NotFoundError(absl::StrCat("there is no map \"", name, "\""));
}

}  // namespace driftless::server
