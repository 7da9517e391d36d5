// Checks the records of a backup as they come, and says what to store. A file that is wrong is
// InvalidArgument.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "server/history/map_head.h"
#include "server/store/store.h"

namespace driftless::server {

class BackupCheck {
 public:
  virtual ~BackupCheck() = default;

  // For each record after the head. Returns it if it is to be stored now, with its key.
  virtual absl::StatusOr<std::optional<Record>> Take(Record record) = 0;
  // At the end of the file. Returns the records that are left to store, and may change the head.
  virtual absl::StatusOr<std::vector<Record>> Finish() = 0;
};

// The head must outlive it.
std::unique_ptr<BackupCheck> MakeBackupCheck(int version, MapHead* head);

}  // namespace driftless::server
