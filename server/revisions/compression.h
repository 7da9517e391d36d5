// Zstandard frames, for records.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace driftless::server {

// A record with the largest layer stays below this, compressed or not.
inline constexpr size_t kMaxRecordBytes = 512 << 20;

std::string Compress(absl::string_view bytes);
// Empty unless it is one sound frame, of no more than `most_bytes`.
std::optional<std::string> Decompress(absl::string_view frame, size_t most_bytes = kMaxRecordBytes);

}  // namespace driftless::server
