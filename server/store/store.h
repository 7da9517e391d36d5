// Where maps are kept: for each, a few tables of numbered records that the store does not look
// into.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless::server {

// Of the tables, of what the records hold, and of exported maps.
inline constexpr int kFormatVersion = 2;

// The numbers are stored. docs/storage.md says what each holds.
enum class Table {
  kHead = 1,
  kJournal = 2,
  kSession = 3,
  kCheckpoint = 4,
  kBlob = 5,
  kRevision = 6,
  kTile = 7,
  kSegment = 8,
  kTrajectory = 9,
  kGraph = 10,
  kOutbox = 11,
};

using Bytes = std::shared_ptr<const std::string>;

struct Record {
  Table table{};
  int64_t key = 0;
  // Writing null erases the record.
  Bytes bytes;
};

// The right to write a map. It lasts until the map is next claimed.
struct MapClaim {
  int64_t id = 0;
  int64_t fence = 0;
};

struct Change {
  MapClaim map;
  std::vector<Record> records;
};

struct StoredMap {
  // Never used twice.
  int64_t id = 0;
  std::string name;
};

// Thread-safe, and every call may block. A call that returns OK is durable. The errors are Aborted
// for a claim that has lapsed, DataLoss for damage, and Unavailable for what may pass, such as a
// full disk or a lost connection.
class Store {
 public:
  virtual ~Store() = default;

  // In order of name.
  virtual absl::StatusOr<std::vector<StoredMap>> ListMaps() = 0;
  // With record 0 of its kHead. AlreadyExists if the name is taken.
  virtual absl::StatusOr<MapClaim> CreateMap(const std::string& name, const std::string& head) = 0;
  // NotFound for a map that does not exist, and FailedPrecondition for one that another server has.
  virtual absl::StatusOr<MapClaim> Claim(int64_t id) = 0;
  // AlreadyExists if the name is taken.
  virtual absl::Status RenameMap(const MapClaim& map, const std::string& name) = 0;
  // Deletes `old` and gives `map` its name, all or nothing.
  virtual absl::Status ReplaceMap(const MapClaim& old, const MapClaim& map) = 0;
  // This and EraseBefore are to work on a full disk, and give their space back.
  virtual absl::Status DeleteMap(const MapClaim& map) = 0;
  // The records before `key`. If it fails, some of them may be gone.
  virtual absl::Status EraseBefore(const MapClaim& map, Table table, int64_t key) = 0;

  // All or nothing. No record may come twice. Repeating a write that failed does no harm.
  virtual absl::Status Write(std::span<const Change> changes) = 0;

  // Up to `limit` records from key `first` on, in order.
  virtual absl::StatusOr<std::vector<Record>> Read(int64_t id, Table table, int64_t first,
                                                   int limit) = 0;

  // Null if there is no such record.
  absl::StatusOr<Bytes> ReadOne(int64_t id, Table table, int64_t key);
};

// Opens the store in `folder`, or makes it. One of an earlier format gets this release's number,
// and each of its maps is migrated when it is read. FailedPrecondition if another server has it
// open or a newer release wrote it. An empty `folder` is a temporary one, which goes with the
// store.
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder);

// Such as "journal record 7".
std::string RecordName(Table table, int64_t key);

// For implementations.
uint32_t Checksum(absl::string_view bytes);
absl::StatusOr<Record> CheckedRecord(Table table, int64_t key, absl::string_view bytes,
                                     int64_t checksum);
absl::Status CheckFormatVersion(absl::string_view what, int64_t version);
absl::Status ClaimLapsed();
absl::Status NameTaken(absl::string_view name);
absl::Status NoSuchMap(absl::string_view name);

}  // namespace driftless::server
