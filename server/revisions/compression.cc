#include "server/revisions/compression.h"

#include <zstd.h>

namespace driftless::server {

std::string Compress(absl::string_view bytes) {
  std::string frame(ZSTD_compressBound(bytes.size()), '\0');
  // With that much room, it cannot fail.
  frame.resize(
      ZSTD_compress(frame.data(), frame.size(), bytes.data(), bytes.size(), ZSTD_CLEVEL_DEFAULT));
  frame.shrink_to_fit();
  return frame;
}

std::optional<std::string> Decompress(absl::string_view frame, size_t most_bytes) {
  // Its error codes are huge sizes.
  const auto size = ZSTD_getFrameContentSize(frame.data(), frame.size());
  if (size > most_bytes) return std::nullopt;
  std::string bytes(size, '\0');
  if (ZSTD_decompress(bytes.data(), size, frame.data(), frame.size()) != size) return std::nullopt;
  return bytes;
}

}  // namespace driftless::server
