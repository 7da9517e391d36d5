// The layout of a backup: a line that names the format and its version, and then records as they
// are stored. docs/storage.md describes it.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/store/store.h"

namespace driftless::server {

// The table of the last frame, which is empty. Its key is the number of frames before it.
inline constexpr Table kEndOfBackup{0};

std::string BackupFirstLine();
void AppendFrame(Table table, int64_t key, absl::string_view bytes, std::string& file);

absl::Status BadBackup(absl::string_view why);

// Takes a file in any chunks, and gives its records. Those of format 1 have no keys.
class FrameReader {
 public:
  void Add(absl::string_view bytes);
  // Empty until another is whole.
  absl::StatusOr<std::optional<Record>> Next();

  // Zero until the first line has come.
  int version() const { return version_; }
  bool has_leftovers() const { return taken_ < buffer_.size(); }

 private:
  absl::Status TakeFirstLine();

  std::string buffer_;
  size_t taken_ = 0;
  int version_ = 0;
};

}  // namespace driftless::server
