// ROS 2 bags in SQLite: a table of topics and a table of messages.

#include <sqlite3.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/formats/bag_reader.h"
#include "client/formats/input_file.h"
#include "client/formats/text.h"
#include "client/formats/writers.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// CROSS JOIN keeps the messages as the outer loop, so that their index on time does the sorting.
constexpr const char* kMessagesQuery =
    "SELECT name, type, serialization_format, timestamp, data, messages.id,"
    " (SELECT max(id) FROM messages) FROM messages CROSS JOIN topics ON topic_id = topics.id"
    " WHERE ?1 IN ('', name) ORDER BY timestamp";

std::string BagUri(const std::string& path) {
  std::error_code error;
  const std::string escaped = absl::StrReplaceAll(std::filesystem::absolute(path, error).string(),
                                                  {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}});
  // An immutable database leaves no files beside it, but it also ignores the log in which a bag
  // that was never closed has its last messages.
  const bool has_log = std::filesystem::file_size(path + "-wal", error) > 0 && !error;
  return absl::StrCat("file://", escaped, has_log ? "" : "?immutable=1");
}

// SQLite needs a file that it can seek in.
absl::Status UnpackInto(InputFile& packed, const std::string& path) {
  constexpr uint64_t kLargestUnpacked = uint64_t{64} << 30;
  constexpr size_t kCopyBlock = size_t{1} << 20;
  DRIFTLESS_ASSIGN_OR_RETURN(OutputFile copy, OutputFile::Create(path));
  for (std::string block; packed.offset() <= kLargestUnpacked; block.clear()) {
    DRIFTLESS_RETURN_IF_ERROR(packed.Append(kCopyBlock, &block).status());
    if (block.empty()) return copy.Close();
    copy.Write(block);
  }
  return packed.Error(
      absl::StrCat("unpacks to over ", kLargestUnpacked >> 30, " GiB; unpack it yourself"));
}

class SqliteBag : public BagReader {
 public:
  explicit SqliteBag(std::string path) : path_(std::move(path)) {}
  SqliteBag(const SqliteBag&) = delete;
  SqliteBag& operator=(const SqliteBag&) = delete;
  ~SqliteBag() override {
    sqlite3_finalize(query_);
    sqlite3_close(database_);
  }

  absl::Status Open(const std::string& file, const std::string& topic) {
    // With views off, the file cannot make the query compute anything.
    const bool ready =
        sqlite3_open_v2(BagUri(file).c_str(), &database_, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI,
                        nullptr) == SQLITE_OK &&
        sqlite3_db_config(database_, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr) == SQLITE_OK &&
        sqlite3_prepare_v2(database_, kMessagesQuery, -1, &query_, nullptr) == SQLITE_OK &&
        sqlite3_bind_text(query_, 1, topic.c_str(), static_cast<int>(topic.size()),
                          SQLITE_TRANSIENT) == SQLITE_OK;  // NOLINT(performance-no-int-to-ptr)
    return ready ? absl::OkStatus() : Fault();
  }

  absl::StatusOr<bool> Next(BagMessage* message) override {
    const int step = sqlite3_step(query_);
    if (step == SQLITE_DONE) return false;
    if (step != SQLITE_ROW) return Fault();
    topic_ = {std::string{Bytes(0)}, std::string{Bytes(1)}, std::string{Bytes(2)}};
    *message = {&topic_, static_cast<uint64_t>(sqlite3_column_int64(query_, 3)), Bytes(4)};
    progress_ = std::clamp(
        sqlite3_column_double(query_, 5) / std::max(1.0, sqlite3_column_double(query_, 6)),
        progress_, 1.0);
    return true;
  }

  double progress() const override { return progress_; }

 private:
  absl::string_view Bytes(int column) const {
    const auto* data = static_cast<const char*>(sqlite3_column_blob(query_, column));
    return {data, static_cast<size_t>(sqlite3_column_bytes(query_, column))};
  }

  absl::Status Fault() const {
    return FileError(path_, absl::StrCat("cannot be read as a ROS 2 bag: ",
                                         Printable(sqlite3_errmsg(database_))));
  }

  std::string path_;
  sqlite3* database_ = nullptr;
  sqlite3_stmt* query_ = nullptr;
  BagTopic topic_;
  double progress_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<BagReader>> OpenSqliteBag(const std::string& path,
                                                         const std::string& topic) {
  auto bag = std::make_unique<SqliteBag>(path);
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  if (!file.compressed()) {
    DRIFTLESS_RETURN_IF_ERROR(bag->Open(path, topic));
    return bag;
  }
  std::error_code error;
  std::string copy = std::filesystem::temp_directory_path(error) / "driftless-bag-XXXXXX";
  const int descriptor = mkstemp(copy.data());
  if (descriptor < 0) return absl::ErrnoToStatus(errno, "cannot unpack into " + copy);
  close(descriptor);
  // Once SQLite has it open, it needs no name.
  const absl::Cleanup remove = [&copy] { unlink(copy.c_str()); };
  DRIFTLESS_RETURN_IF_ERROR(UnpackInto(file, copy));
  DRIFTLESS_RETURN_IF_ERROR(bag->Open(copy, topic));
  return bag;
}

}  // namespace driftless
