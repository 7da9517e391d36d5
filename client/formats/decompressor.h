// Decompression a piece at a time, for whole files and for the chunks of bags.
#pragma once

#include <memory>
#include <span>

#include "absl/strings/string_view.h"

namespace driftless {

class Decompressor {
 public:
  enum Outcome { kUnfinished, kFinished, kDamaged };

  // `method` is "gzip", "bz2", "xz", "zstd" or "lz4". Null for any other.
  static std::unique_ptr<Decompressor> For(absl::string_view method);

  Decompressor() = default;
  Decompressor(const Decompressor&) = delete;
  Decompressor& operator=(const Decompressor&) = delete;
  virtual ~Decompressor() = default;

  // Removes from the front of `in` what it has read, and from that of `out` what it has filled.
  // It is finished at the end of one stream; a file may hold several.
  virtual Outcome Step(absl::string_view& in, std::span<char>& out) = 0;
};

// How many bytes CompressionOf needs.
inline constexpr size_t kCompressionMagicBytes = 10;
// The method whose streams begin as `start` does, or empty.
absl::string_view CompressionOf(absl::string_view start);

// `name` without an ending such as .gz or .zst.
absl::string_view WithoutCompressionEnding(absl::string_view name);

}  // namespace driftless
