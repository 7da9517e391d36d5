// The folder of the embedded store, which this process alone has open.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"

namespace driftless::server {

class DataFolder {
 public:
  // Deleting from a database takes some room before it gives any, so this much is set aside.
  static constexpr int64_t kReserveBytes = 16 << 20;

  DataFolder() = default;
  DataFolder(const DataFolder&) = delete;
  DataFolder& operator=(const DataFolder&) = delete;
  ~DataFolder();

  // An empty `path` makes a temporary one, which goes with this.
  absl::Status Open(const std::string& path);

  std::string file() const;
  bool temporary() const { return temporary_; }
  bool HasRoomFor(int64_t bytes) const;

  // As much of the reserve as there is room for.
  void Reserve() const;
  void ReleaseReserve() const;

 private:
  absl::Status Unusable(int error) const;
  std::string reserve_file() const;

  std::string path_;
  bool temporary_ = false;
  int lock_ = -1;
};

}  // namespace driftless::server
