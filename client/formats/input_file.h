// The bytes of a file, in order, unpacked if the file is compressed. Errors name the file.
#pragma once

#include <cstdint>
#include <fstream>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/formats/decompressor.h"
#include "core/table/line_reader.h"
#include "core/table/text.h"

namespace driftless {

// The most that is read into memory at once. A chunk of a bag or a dense cloud is a few megabytes.
inline constexpr size_t kLargestBlock = size_t{1} << 29;

class InputFile : public ByteSource {
 public:
  static absl::StatusOr<InputFile> Open(const std::string& path);

  // Fewer than `size` only at the end of the file, or before damage that the next call reports.
  absl::StatusOr<size_t> Append(size_t size, std::string* out) override;
  // Replaces `out` with exactly `size` bytes. `what` names them if the file ends first.
  absl::Status Read(uint64_t size, absl::string_view what, std::string* out);
  // What Append would give, left to be read. Valid until the next call.
  absl::StatusOr<absl::string_view> Peek(size_t size);
  // Passes over bytes that Peek has shown.
  void Skip(size_t size);

  // InvalidArgument, as "path: reason".
  absl::Status Error(absl::string_view reason) const { return FileError(path_, reason); }
  const std::string& path() const override { return path_; }
  bool compressed() const { return !method_.empty(); }
  // Unpacked bytes read so far.
  uint64_t offset() const { return offset_; }
  double progress() const override;

 private:
  // These two append up to `size` bytes that have not been peeked at. A failure goes to `damage_`.
  void AppendStored(size_t size, std::string* out);
  void AppendUnpacked(size_t size, std::string* out);
  void AppendFresh(size_t size, std::string* out);

  std::string path_;
  std::ifstream file_;
  uint64_t stored_size_ = 0;
  uint64_t stored_offset_ = 0;
  absl::string_view method_;
  // Null between streams.
  std::unique_ptr<Decompressor> decompressor_;
  std::string packed_;
  size_t packed_used_ = 0;
  std::string peeked_;
  size_t peeked_used_ = 0;
  uint64_t offset_ = 0;
  absl::Status damage_;
};

// The first `limit` bytes of a file, or all of a shorter one.
absl::StatusOr<std::string> ReadStart(const std::string& path, size_t limit);

}  // namespace driftless
