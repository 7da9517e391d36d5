#include "client/formats/compression.h"

#include <lzf.h>
#include <zstd.h>

#include "absl/strings/str_cat.h"
#include "client/formats/input_file.h"
#include "client/formats/text.h"

namespace driftless {
namespace {

// Says whether it filled `out` exactly.
bool Fill(Decompressor& decompressor, absl::string_view packed, std::span<char> out) {
  while (true) {
    const size_t waiting = packed.size() + out.size();
    const Decompressor::Outcome outcome = decompressor.Step(packed, out);
    if (outcome == Decompressor::kDamaged) return false;
    if (outcome == Decompressor::kFinished && (out.empty() || packed.empty())) return out.empty();
    if (packed.size() + out.size() == waiting) return false;
  }
}

bool FillFromLzf(absl::string_view packed, std::span<char> out) {
  // The library reads a first byte without looking at the length.
  if (packed.empty()) return out.empty();
  return lzf_decompress(packed.data(), packed.size(), out.data(), out.size()) == out.size();
}

}  // namespace

absl::Status Unpack(absl::string_view method, absl::string_view packed, uint64_t size,
                    std::string* out) {
  const bool plain = method.empty() || method == "none";
  const std::unique_ptr<Decompressor> decompressor = Decompressor::For(method);
  if (!plain && decompressor == nullptr && method != "lzf")
    return absl::InvalidArgumentError(absl::StrCat("has the unknown compression ", Quoted(method)));
  if (size > kLargestBlock) {
    return absl::InvalidArgumentError(
        absl::StrCat("unpacks to ", size, " bytes; the limit is ", kLargestBlock));
  }
  if (plain) {
    out->assign(packed.data(), packed.size());
  } else {
    out->resize(size);
  }
  if (plain          ? out->size() == size
      : decompressor ? Fill(*decompressor, packed, *out)
                     : FillFromLzf(packed, *out))
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("is damaged: it does not unpack to its ", size, " bytes"));
}

absl::Status UnpackZstd(absl::string_view packed, std::string* out) {
  const uint64_t size = ZSTD_getFrameContentSize(packed.data(), packed.size());
  if (size >= ZSTD_CONTENTSIZE_ERROR)
    return absl::InvalidArgumentError("is compressed and does not state its size");
  return Unpack("zstd", packed, size, out);
}

}  // namespace driftless
