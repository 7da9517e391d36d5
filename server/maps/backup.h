// A map as one file: a line that names the format and its version, and then the map's head, its
// sessions and its journal as they are stored. Each record is framed by its table, length and
// CRC-32.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/maps/hosted_map.h"
#include "server/maps/journal_check.h"

namespace driftless::server {

class BackupWriter {
 public:
  // On the map's strand. The file holds the map as it is now.
  explicit BackupWriter(std::shared_ptr<HostedMap> map);

  // Anywhere, and it may block. Empty at the end of the file.
  absl::StatusOr<std::string> Next();

 private:
  void Frame(Table table, absl::string_view bytes);

  std::shared_ptr<HostedMap> map_;
  int64_t journal_length_;
  int64_t next_record_ = 0;
  std::string buffer_;
  size_t sent_ = 0;
};

// A map is imported under a name that no client can give, and gets its own once it is whole.
bool IsUnfinishedImport(absl::string_view name);

// Every call may block, and so may the destructor, which takes an unfinished import back. A file
// that is wrong is InvalidArgument.
class BackupReader {
 public:
  explicit BackupReader(const Host& host) : host_(host) {}
  BackupReader(const BackupReader&) = delete;
  BackupReader& operator=(const BackupReader&) = delete;
  ~BackupReader();

  absl::Status Add(absl::string_view bytes);
  absl::StatusOr<MapClaim> Finish(const std::string& name);

 private:
  // Takes what is whole from the front of `rest`. False if nothing is.
  absl::StatusOr<bool> TakeFirstLine(absl::string_view& rest);
  absl::StatusOr<bool> TakeFrame(absl::string_view& rest);
  absl::Status TakeRecord(Table table, absl::string_view bytes);

  const Host& host_;
  int64_t bytes_ = 0;
  std::string buffer_;
  bool has_first_line_ = false;
  MapHead head_;
  std::optional<MapClaim> claim_;
  std::vector<SessionRecord> sessions_;
  int64_t journal_length_ = 0;
  JournalCheck check_;
};

}  // namespace driftless::server
