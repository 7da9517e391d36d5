#include "server/fleet/backup_frames.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/revisions/compression.h"

namespace driftless::server {
namespace {

constexpr absl::string_view kFirstLine = "driftless-map ";
constexpr size_t kLongestFirstLine = 32;
// The table, the length and the checksum. From format 2 on, the key follows.
constexpr size_t kKeylessHeaderBytes = 3 * sizeof(uint32_t);

uint32_t FrameChecksum(Table table, int64_t key, absl::string_view bytes) {
  std::string place;
  Archive archive = Archive::Writing(&place);
  archive(table, key);
  return Checksum(place) ^ Checksum(bytes);
}

}  // namespace

std::string BackupFirstLine() { return absl::StrCat(kFirstLine, kFormatVersion, "\n"); }

void AppendFrame(Table table, int64_t key, absl::string_view bytes, std::string& file) {
  uint32_t size = bytes.size();
  uint32_t checksum = FrameChecksum(table, key, bytes);
  Archive archive = Archive::Writing(&file);
  archive(table, size, checksum, key);
  absl::StrAppend(&file, bytes);
}

absl::Status BadBackup(absl::string_view why) {
  return absl::InvalidArgumentError(absl::StrCat("the file cannot be imported: ", why));
}

void FrameReader::Add(absl::string_view bytes) {
  buffer_.erase(0, std::exchange(taken_, 0));
  absl::StrAppend(&buffer_, bytes);
}

absl::Status FrameReader::TakeFirstLine() {
  absl::string_view line(buffer_.data(),
                         std::min({buffer_.find('\n'), kLongestFirstLine, buffer_.size()}));
  if (line.size() == buffer_.size()) return absl::OkStatus();
  taken_ = line.size() + 1;
  int version = 0;
  if (!absl::ConsumePrefix(&line, kFirstLine) || !absl::SimpleAtoi(line, &version) || version < 1)
    return BadBackup("it is not an exported map");
  DRIFTLESS_RETURN_IF_ERROR(CheckFormatVersion("the file", version));
  version_ = version;
  return absl::OkStatus();
}

absl::StatusOr<std::optional<Record>> FrameReader::Next() {
  if (version_ == 0) DRIFTLESS_RETURN_IF_ERROR(TakeFirstLine());
  const absl::string_view rest = absl::string_view(buffer_).substr(taken_);
  const size_t header = kKeylessHeaderBytes + (version_ > 1 ? sizeof(int64_t) : 0);
  if (version_ == 0 || rest.size() < header) return std::nullopt;
  Record record;
  uint32_t size = 0;
  uint32_t checksum = 0;
  Archive::Reading(rest.substr(0, header))(record.table, size, checksum, record.key);
  if (size > kMaxRecordBytes) return BadBackup("it is damaged");
  const absl::string_view bytes = rest.substr(header, size);
  if (bytes.size() < size) return std::nullopt;
  if (checksum != (version_ > 1 ? FrameChecksum(record.table, record.key, bytes) : Checksum(bytes)))
    return BadBackup("it is damaged");
  taken_ += header + size;
  record.bytes = std::make_shared<std::string>(bytes);
  return record;
}

}  // namespace driftless::server
