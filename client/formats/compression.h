// Compressed blocks of a known size, as bags and clouds have them.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace driftless {

// Replaces `out` with exactly `size` unpacked bytes. `method` is "bz2", "lz4", "lzf", "zstd", or
// "none" or empty. The error gives the reason alone.
absl::Status Unpack(absl::string_view method, absl::string_view packed, uint64_t size,
                    std::string* out);

// For a frame that states its own size.
absl::Status UnpackZstd(absl::string_view packed, std::string* out);

}  // namespace driftless
