// The embedded store: one SQLite file with a write-ahead log, so that reads never wait for a
// commit.

#include <cstdlib>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "core/geometry/status.h"
#include "server/store/data_folder.h"
#include "server/store/sqlite_connection.h"
#include "server/store/store.h"

namespace driftless::server {
namespace {

// "Drft", which tells the file from other SQLite files.
constexpr int kApplicationId = 0x44726674;

// Deleting goes in steps of so many records, and shrinking the file in steps of so many pages, so
// that neither needs more room than the folder's reserve.
constexpr int kRecordsPerErasure = 64;
constexpr char kShrinkStep[] = "PRAGMA incremental_vacuum(128)";
// Fewer free pages than this many, or than this share of the file, are soon used again.
constexpr int64_t kSparePages = 32;
constexpr int64_t kSpareShare = 16;
constexpr char kEmptyLog[] = "PRAGMA wal_checkpoint(TRUNCATE)";
constexpr int kIncrementalVacuum = 2;

class SqliteStore : public Store {
 public:
  absl::Status Open(const std::string& folder) {
    DRIFTLESS_RETURN_IF_ERROR(folder_.Open(folder));
    DRIFTLESS_RETURN_IF_ERROR(writer_.Open(folder_.file()));
    // Nothing is written before the file is known to be one that this release may write.
    DRIFTLESS_ASSIGN_OR_RETURN(const int64_t tables,
                               writer_.Run("SELECT count(*) FROM sqlite_schema"));
    DRIFTLESS_ASSIGN_OR_RETURN(const int64_t application, writer_.Run("PRAGMA application_id"));
    DRIFTLESS_ASSIGN_OR_RETURN(const int64_t version, writer_.Run("PRAGMA user_version"));
    if (tables > 0 && application != kApplicationId) {
      return absl::FailedPreconditionError(folder_.file() + ": is not a Driftless store");
    }
    DRIFTLESS_RETURN_IF_ERROR(CheckFormatVersion(folder_.file(), version));

    // Nothing in a temporary folder outlives a crash, so there the disk is not waited for.
    DRIFTLESS_RETURN_IF_ERROR(
        RunAll({folder_.temporary() ? "PRAGMA synchronous = OFF" : "PRAGMA synchronous = FULL",
                "PRAGMA page_size = 16384", "PRAGMA secure_delete = FAST",
                tables == 0 ? "PRAGMA auto_vacuum = INCREMENTAL" : "PRAGMA auto_vacuum",
                "PRAGMA journal_mode = WAL", "PRAGMA journal_size_limit = 67108864"}));
    if (tables == 0)
      DRIFTLESS_RETURN_IF_ERROR(writer_.Transaction([this] { return CreateTables(); }));
    if (tables > 0 && version < kFormatVersion)
      DRIFTLESS_RETURN_IF_ERROR(WithRoom([this] { return RunAll({SetVersion()}); }));
    AllowShrinking();
    folder_.Reserve();
    // Left by a deletion that was cut short.
    EraseOrphans().IgnoreError();
    return reader_.Open(folder_.file());
  }

  absl::StatusOr<std::vector<StoredMap>> ListMaps() override {
    const absl::MutexLock lock(&reading_);
    std::vector<StoredMap> maps;
    DRIFTLESS_RETURN_IF_ERROR(
        reader_.Each("SELECT id, name FROM maps ORDER BY name", {}, [&](const auto& row) {
          maps.push_back({row.Integer(0), std::string(row.Blob(1))});
          return absl::OkStatus();
        }));
    return maps;
  }

  absl::StatusOr<MapClaim> CreateMap(const std::string& name, const std::string& head) override {
    const absl::MutexLock lock(&writing_);
    int64_t id = 0;
    const absl::Status created = writer_.Transaction([&]() -> absl::Status {
      DRIFTLESS_ASSIGN_OR_RETURN(
          id, writer_.Run("INSERT INTO maps (name) VALUES (?) RETURNING id", {name}));
      return Put(id, Table::kHead, 0, head);
    });
    if (created.ok()) return MapClaim{id, ++fences_[id]};
    return absl::IsAlreadyExists(created) ? NameTaken(name) : created;
  }

  absl::StatusOr<MapClaim> Claim(int64_t id) override {
    const absl::MutexLock lock(&writing_);
    DRIFTLESS_ASSIGN_OR_RETURN(const int64_t found,
                               writer_.Run("SELECT count(*) FROM maps WHERE id = ?", {id}));
    if (found == 0) return absl::NotFoundError("the map has been deleted");
    return MapClaim{id, ++fences_[id]};
  }

  absl::Status RenameMap(const MapClaim& map, const std::string& name) override {
    const absl::MutexLock lock(&writing_);
    DRIFTLESS_RETURN_IF_ERROR(CheckClaim(map));
    const absl::Status renamed =
        writer_.Run("UPDATE maps SET name = ? WHERE id = ?", {name, map.id}).status();
    return absl::IsAlreadyExists(renamed) ? NameTaken(name) : renamed;
  }

  absl::Status ReplaceMap(const MapClaim& old, const MapClaim& map) override {
    return Remove(old, [&]() -> absl::Status {
      DRIFTLESS_RETURN_IF_ERROR(CheckClaim(map));
      std::string name;
      DRIFTLESS_RETURN_IF_ERROR(writer_.Each("DELETE FROM maps WHERE id = ? RETURNING name",
                                             {old.id}, [&](const auto& row) {
                                               name = std::string(row.Blob(0));
                                               return absl::OkStatus();
                                             }));
      return writer_.Run("UPDATE maps SET name = ? WHERE id = ?", {name, map.id}).status();
    });
  }

  absl::Status DeleteMap(const MapClaim& map) override {
    return Remove(map,
                  [&] { return writer_.Run("DELETE FROM maps WHERE id = ?", {map.id}).status(); });
  }

  absl::Status EraseBefore(const MapClaim& map, Table table, int64_t key) override {
    return EraseInSteps([&]() -> absl::StatusOr<int64_t> {
      DRIFTLESS_RETURN_IF_ERROR(CheckClaim(map));
      return writer_.Run(R"(DELETE FROM records WHERE rowid IN (SELECT rowid FROM records
                            WHERE map = ? AND kind = ? AND key < ? LIMIT ?) RETURNING 1)",
                         {map.id, static_cast<int64_t>(table), key, kRecordsPerErasure});
    });
  }

  absl::Status Write(std::span<const Change> changes) override {
    const absl::MutexLock lock(&writing_);
    DRIFTLESS_RETURN_IF_ERROR(writer_.Transaction([&]() -> absl::Status {
      for (const auto& [map, records] : changes) {
        DRIFTLESS_RETURN_IF_ERROR(CheckClaim(map));
        for (const auto& [table, key, bytes] : records) {
          DRIFTLESS_RETURN_IF_ERROR(bytes ? Put(map.id, table, key, *bytes)
                                          : Erase(map.id, table, key));
        }
      }
      return absl::OkStatus();
    }));
    // The write is durable, whatever becomes of this.
    if (HasSparePages()) writer_.Run(kShrinkStep).IgnoreError();
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t id, Table table, int64_t first,
                                           int limit) override {
    const absl::MutexLock lock(&reading_);
    std::vector<Record> records;
    DRIFTLESS_RETURN_IF_ERROR(reader_.Each(
        "SELECT key, checksum, bytes FROM records WHERE map = ? AND kind = ? AND key >= ? ORDER BY "
        "key LIMIT ?",
        {id, static_cast<int64_t>(table), first, limit}, [&](const auto& row) -> absl::Status {
          DRIFTLESS_ASSIGN_OR_RETURN(
              Record record, CheckedRecord(table, row.Integer(0), row.Blob(2), row.Integer(1)));
          records.push_back(std::move(record));
          return absl::OkStatus();
        }));
    return records;
  }

 private:
  absl::Status RunAll(std::initializer_list<std::string> statements) {
    for (const std::string& sql : statements) DRIFTLESS_RETURN_IF_ERROR(writer_.Run(sql).status());
    return absl::OkStatus();
  }

  absl::Status CreateTables() {
    return RunAll({R"(CREATE TABLE maps (
                        id INTEGER PRIMARY KEY AUTOINCREMENT, name BLOB NOT NULL UNIQUE))",
                   R"(CREATE TABLE records (
                        map INTEGER NOT NULL, kind INTEGER NOT NULL, key INTEGER NOT NULL,
                        checksum INTEGER NOT NULL, bytes BLOB NOT NULL,
                        PRIMARY KEY (map, kind, key)))",
                   absl::StrCat("PRAGMA application_id = ", kApplicationId), SetVersion()});
  }

  static std::string SetVersion() { return absl::StrCat("PRAGMA user_version = ", kFormatVersion); }

  // A file of format 1 never shrinks, and has to be copied once to learn to. Until there is room
  // for that, it uses its free pages again.
  void AllowShrinking() {
    if (writer_.Run("PRAGMA auto_vacuum").value_or(0) == kIncrementalVacuum) return;
    std::error_code error;
    if (!folder_.HasRoomFor(2 * std::filesystem::file_size(folder_.file(), error))) return;
    RunAll({"PRAGMA auto_vacuum = INCREMENTAL", "VACUUM", kEmptyLog}).IgnoreError();
  }

  int64_t FreePages() { return writer_.Run("PRAGMA freelist_count").value_or(0); }

  bool HasSparePages() {
    const int64_t pages = writer_.Run("PRAGMA page_count").value_or(0);
    return FreePages() > std::max(kSparePages, pages / kSpareShare);
  }

  // If `work` fails as on a full disk, it is tried again in the room of the reserve, which is then
  // taken back from what the file can give up.
  absl::Status WithRoom(absl::FunctionRef<absl::Status()> work) {
    if (absl::Status done = work(); !absl::IsUnavailable(done)) return done;
    folder_.ReleaseReserve();
    writer_.Run(kEmptyLog).IgnoreError();
    absl::Status done = work();
    for (int64_t free = FreePages(), before = free + 1; free > 0 && free < before;) {
      RunAll({kShrinkStep, kEmptyLog}).IgnoreError();
      before = std::exchange(free, FreePages());
    }
    writer_.Run(kEmptyLog).IgnoreError();
    folder_.Reserve();
    return done;
  }

  // `step` deletes some records, and gives zero if there were none. Commits go on in between.
  absl::Status EraseInSteps(absl::FunctionRef<absl::StatusOr<int64_t>()> step) {
    for (int64_t erased = 1; erased > 0;) {
      const absl::MutexLock lock(&writing_);
      DRIFTLESS_RETURN_IF_ERROR(WithRoom([&]() -> absl::Status {
        DRIFTLESS_ASSIGN_OR_RETURN(erased, step());
        return absl::OkStatus();
      }));
    }
    for (int64_t before = -1;;) {
      const absl::MutexLock lock(&writing_);
      if (!HasSparePages() || std::exchange(before, FreePages()) == FreePages()) {
        // The file shrinks when the log is written back to it.
        if (before < 0) return absl::OkStatus();
        return WithRoom([this] { return writer_.Run(kEmptyLog).status(); });
      }
      DRIFTLESS_RETURN_IF_ERROR(WithRoom([this] { return writer_.Run(kShrinkStep).status(); }));
    }
  }

  // `unlist` takes the map out of the list of maps, in a transaction. Its records follow.
  absl::Status Remove(const MapClaim& map, absl::FunctionRef<absl::Status()> unlist) {
    {
      const absl::MutexLock lock(&writing_);
      DRIFTLESS_RETURN_IF_ERROR(CheckClaim(map));
      DRIFTLESS_RETURN_IF_ERROR(WithRoom([&] { return writer_.Transaction(unlist); }));
      fences_.erase(map.id);
    }
    // If this fails, the next server to open the store does it.
    EraseRecordsOf(map.id).IgnoreError();
    return absl::OkStatus();
  }

  absl::Status EraseRecordsOf(int64_t id) {
    return EraseInSteps([&] {
      return writer_.Run(R"(DELETE FROM records WHERE rowid IN
                            (SELECT rowid FROM records WHERE map = ? LIMIT ?) RETURNING 1)",
                         {id, kRecordsPerErasure});
    });
  }

  absl::Status EraseOrphans() {
    for (int64_t id = 0;;) {
      DRIFTLESS_ASSIGN_OR_RETURN(id,
                                 writer_.Run("SELECT min(map) FROM records WHERE map > ?", {id}));
      if (id == 0) return absl::OkStatus();
      DRIFTLESS_ASSIGN_OR_RETURN(const int64_t listed,
                                 writer_.Run("SELECT count(*) FROM maps WHERE id = ?", {id}));
      if (listed == 0) DRIFTLESS_RETURN_IF_ERROR(EraseRecordsOf(id));
    }
  }

  absl::Status CheckClaim(const MapClaim& map) const {
    const auto held = fences_.find(map.id);
    return held != fences_.end() && held->second == map.fence ? absl::OkStatus() : ClaimLapsed();
  }

  absl::Status Put(int64_t id, Table table, int64_t key, const std::string& bytes) {
    return writer_
        .Run(R"(INSERT INTO records VALUES (?, ?, ?, ?, ?) ON CONFLICT
                 DO UPDATE SET checksum = excluded.checksum, bytes = excluded.bytes)",
             {id, static_cast<int64_t>(table), key, int64_t{Checksum(bytes)}, bytes})
        .status();
  }

  absl::Status Erase(int64_t id, Table table, int64_t key) {
    return writer_
        .Run("DELETE FROM records WHERE map = ? AND kind = ? AND key = ?",
             {id, static_cast<int64_t>(table), key})
        .status();
  }

  DataFolder folder_;
  absl::Mutex writing_;
  SqliteConnection writer_;
  // The folder's lock shuts other servers out, so claims need not be stored. That lets a server
  // start on a full disk.
  absl::flat_hash_map<int64_t, int64_t> fences_;
  absl::Mutex reading_;
  SqliteConnection reader_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder) {
  auto store = std::make_unique<SqliteStore>();
  DRIFTLESS_RETURN_IF_ERROR(store->Open(folder));
  return store;
}

}  // namespace driftless::server
