// Reads binary fields in order. Reading past the end gives zeros and clears ok(), so that a record
// can be read whole and checked once.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "absl/strings/string_view.h"

namespace driftless {

static_assert(std::endian::native == std::endian::little,
              "points are copied as they lie in memory");

// `bytes` holds at least one T.
template <typename T>
T LoadValue(const char* bytes, bool big_endian) {
  std::array<char, sizeof(T)> raw;
  std::memcpy(raw.data(), bytes, raw.size());
  if (big_endian) std::reverse(raw.begin(), raw.end());
  return std::bit_cast<T>(raw);
}

class ByteCursor {
 public:
  ByteCursor() = default;
  // A number starts at a multiple of its own size, or of `alignment` if that is less.
  explicit ByteCursor(absl::string_view bytes, bool big_endian = false, size_t alignment = 1)
      : bytes_(bytes), big_endian_(big_endian), alignment_(alignment) {}

  template <typename T>
  T Read() {
    Take(-offset_ % std::min(sizeof(T), alignment_));
    const absl::string_view raw = Take(sizeof(T));
    return raw.empty() ? T{} : LoadValue<T>(raw.data(), big_endian_);
  }

  absl::string_view Take(uint64_t size) {
    ok_ = ok_ && size <= left();
    if (!ok_) return {};
    offset_ += size;
    return bytes_.substr(offset_ - size, size);
  }

  // Bytes that follow their count.
  template <typename Count = uint32_t>
  absl::string_view TakeCounted() {
    return Take(Read<Count>());
  }

  size_t left() const { return bytes_.size() - offset_; }
  bool ok() const { return ok_; }
  bool big_endian() const { return big_endian_; }

 private:
  absl::string_view bytes_;
  size_t offset_ = 0;
  bool big_endian_ = false;
  size_t alignment_ = 1;
  bool ok_ = true;
};

}  // namespace driftless
