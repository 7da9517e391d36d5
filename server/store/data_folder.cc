#include "server/store/data_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <filesystem>

#include "absl/strings/str_cat.h"

namespace driftless::server {

DataFolder::~DataFolder() {
  std::error_code ignored;
  if (temporary_) std::filesystem::remove_all(path_, ignored);
  if (lock_ >= 0) close(lock_);
}

absl::Status DataFolder::Open(const std::string& path) {
  std::error_code error;
  path_ = path.empty() ? (std::filesystem::temp_directory_path(error) / "driftless-XXXXXX").string()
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

std::string DataFolder::file() const { return std::filesystem::path(path_) / "driftless.sqlite"; }
std::string DataFolder::reserve_file() const { return std::filesystem::path(path_) / "reserve"; }

bool DataFolder::HasRoomFor(int64_t bytes) const {
  std::error_code error;
  const std::filesystem::space_info space = std::filesystem::space(path_, error);
  return !error && std::cmp_greater(space.available, bytes);
}

void DataFolder::Reserve() const {
  if (temporary_) return;
  const int file = open(reserve_file().c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  if (file < 0) return;
  constexpr int64_t kStep = 1 << 20;
  int64_t size = lseek(file, 0, SEEK_END);
  while (size >= 0 && size < kReserveBytes && posix_fallocate(file, size, kStep) == 0)
    size += kStep;
  close(file);
}

void DataFolder::ReleaseReserve() const { unlink(reserve_file().c_str()); }

absl::Status DataFolder::Unusable(int error) const {
  return absl::FailedPreconditionError(
      absl::StrCat(path_, ": cannot hold the store: ", std::generic_category().message(error)));
}

}  // namespace driftless::server
