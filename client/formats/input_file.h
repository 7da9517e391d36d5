// The bytes of a file, in order, unpacked if the file is gzipped. Errors name the file.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

struct gzFile_s;

namespace driftless {

// The most that is read into memory at once. A chunk of a bag or a dense cloud is a few megabytes.
inline constexpr size_t kLargestBlock = size_t{1} << 29;

class InputFile {
 public:
  static absl::StatusOr<InputFile> Open(const std::string& path);

  // Appends up to `size` bytes, and returns how many: fewer only at the end of the file.
  absl::StatusOr<size_t> Append(size_t size, std::string* out);

  // Replaces `out` with exactly `size` bytes. `what` names them if the file ends first.
  absl::Status Read(uint64_t size, absl::string_view what, std::string* out);

  absl::StatusOr<bool> AtEnd();

  // InvalidArgument, as "path: reason".
  absl::Status Error(absl::string_view reason) const;

  const std::string& path() const { return path_; }
  // Unpacked bytes read so far.
  uint64_t offset() const { return offset_; }
  double progress() const;

 private:
  struct Closer {
    void operator()(gzFile_s* file) const;
  };

  std::string path_;
  std::unique_ptr<gzFile_s, Closer> file_;
  uint64_t stored_size_ = 0;
  uint64_t offset_ = 0;
};

// The first `limit` bytes of a file, or all of a shorter one.
absl::StatusOr<std::string> ReadStart(const std::string& path, size_t limit);

// InvalidArgument, as "path: reason".
absl::Status FileError(absl::string_view path, absl::string_view reason);

}  // namespace driftless
