// The embedded store: one SQLite file with a write-ahead log, so that reads never wait for a
// commit.
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "core/geometry/status.h"
#include "server/store/sqlite_connection.h"
#include "server/store/store.h"

namespace driftless::server {
namespace {

// "Drft", which tells the file from other SQLite files.
constexpr int kApplicationId = 0x44726674;

// A folder that this process alone has open.
class DataFolder {
 public:
  DataFolder() = default;
  DataFolder(const DataFolder&) = delete;
  DataFolder& operator=(const DataFolder&) = delete;
  ~DataFolder() {
    std::error_code ignored;
    if (temporary_) std::filesystem::remove_all(path_, ignored);
    if (lock_ >= 0) close(lock_);
  }

  absl::Status Open(const std::string& path) {
    std::error_code error;
    path_ = path.empty()
                ? (std::filesystem::temp_directory_path(error) / "driftless-XXXXXX").string()
                : path;
    if (path.empty()) {
      temporary_ = mkdtemp(path_.data()) != nullptr;
      if (!temporary_) return Unusable(errno);
    } else if (std::filesystem::create_directories(path_, error); error) {
      return Unusable(error.value());
    }
    lock_ = open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock_ < 0) return Unusable(errno);
    if (flock(lock_, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
    if (errno != EWOULDBLOCK) return Unusable(errno);
    return absl::FailedPreconditionError(path_ + ": another server is using this folder");
  }

  std::string file() const { return std::filesystem::path(path_) / "driftless.sqlite"; }
  bool temporary() const { return temporary_; }

 private:
  absl::Status Unusable(int error) const {
    return absl::FailedPreconditionError(
        absl::StrCat(path_, ": cannot hold the store: ", std::generic_category().message(error)));
  }

  std::string path_;
  bool temporary_ = false;
  int lock_ = -1;
};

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
                "PRAGMA page_size = 16384", "PRAGMA journal_mode = WAL",
                "PRAGMA journal_size_limit = 67108864"}));
    if (tables == 0)
      DRIFTLESS_RETURN_IF_ERROR(writer_.Transaction([this] { return CreateTables(); }));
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

  absl::Status DeleteMap(const MapClaim& map) override {
    const absl::MutexLock lock(&writing_);
    DRIFTLESS_RETURN_IF_ERROR(CheckClaim(map));
    DRIFTLESS_RETURN_IF_ERROR(writer_.Transaction([&]() -> absl::Status {
      DRIFTLESS_RETURN_IF_ERROR(
          writer_.Run("DELETE FROM records WHERE map = ?", {map.id}).status());
      return writer_.Run("DELETE FROM maps WHERE id = ?", {map.id}).status();
    }));
    fences_.erase(map.id);
    return absl::OkStatus();
  }

  absl::Status Write(std::span<const Change> changes) override {
    const absl::MutexLock lock(&writing_);
    return writer_.Transaction([&]() -> absl::Status {
      for (const auto& [map, records] : changes) {
        DRIFTLESS_RETURN_IF_ERROR(CheckClaim(map));
        for (const auto& [table, key, bytes] : records) {
          DRIFTLESS_RETURN_IF_ERROR(bytes ? Put(map.id, table, key, *bytes)
                                          : Erase(map.id, table, key));
        }
      }
      return absl::OkStatus();
    });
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
                   absl::StrCat("PRAGMA application_id = ", kApplicationId),
                   absl::StrCat("PRAGMA user_version = ", kFormatVersion)});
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
