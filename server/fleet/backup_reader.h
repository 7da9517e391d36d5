// Stores a backup as a map, under a name that no client can give. It gets its own once it is whole.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/fleet/backup_check.h"
#include "server/fleet/backup_frames.h"
#include "server/runtime/host.h"

namespace driftless::server {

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
  // The map is then whole. Its new sessions get ids after `last_session`.
  absl::StatusOr<MapClaim> Finish(int64_t last_session);
  // The map has been given its name.
  void Keep() { claim_.reset(); }

 private:
  absl::Status TakeHead(const Record& record);
  absl::Status Flush();

  const Host& host_;
  int64_t bytes_ = 0;
  FrameReader frames_;
  MapHead head_;
  std::optional<MapClaim> claim_;
  std::unique_ptr<BackupCheck> check_;
  std::vector<Record> unwritten_;
  size_t unwritten_bytes_ = 0;
};

}  // namespace driftless::server
