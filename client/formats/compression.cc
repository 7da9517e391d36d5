#include "client/formats/compression.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <lzf.h>
#include <zstd.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/formats/input_file.h"
#include "client/formats/text.h"

namespace driftless {
namespace {

// Each of these says whether it filled `out` exactly.

bool FromBz2(absl::string_view packed, std::string* out) {
  auto size = static_cast<unsigned>(out->size());
  // The library does not write to its input, but does not say so.
  return BZ2_bzBuffToBuffDecompress(out->data(), &size, const_cast<char*>(packed.data()),
                                    packed.size(), 0, 0) == BZ_OK &&
         size == out->size();
}

bool FromLz4(absl::string_view packed, std::string* out) {
  LZ4F_dctx* context = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION))) return false;
  size_t size = out->size();
  size_t consumed = packed.size();
  const size_t wanted =
      LZ4F_decompress(context, out->data(), &size, packed.data(), &consumed, nullptr);
  LZ4F_freeDecompressionContext(context);
  return wanted == 0 && size == out->size();
}

bool FromLzf(absl::string_view packed, std::string* out) {
  // The library reads a first byte without looking at the length.
  if (packed.empty()) return out->empty();
  return lzf_decompress(packed.data(), packed.size(), out->data(), out->size()) == out->size();
}

bool FromZstd(absl::string_view packed, std::string* out) {
  return ZSTD_decompress(out->data(), out->size(), packed.data(), packed.size()) == out->size();
}

bool FromPlain(absl::string_view packed, std::string* out) {
  return packed.copy(out->data(), out->size()) == out->size() && packed.size() == out->size();
}

}  // namespace

absl::Status Unpack(absl::string_view method, absl::string_view packed, uint64_t size,
                    std::string* out) {
  const auto unpack = method == "bz2"                      ? FromBz2
                      : method == "lz4"                    ? FromLz4
                      : method == "lzf"                    ? FromLzf
                      : method == "zstd"                   ? FromZstd
                      : method.empty() || method == "none" ? FromPlain
                                                           : nullptr;
  if (unpack == nullptr)
    return absl::InvalidArgumentError(absl::StrCat("has the unknown compression ", Quoted(method)));
  if (size > kLargestBlock) {
    return absl::InvalidArgumentError(
        absl::StrCat("unpacks to ", size, " bytes; the limit is ", kLargestBlock));
  }
  out->resize(size);
  if (unpack(packed, out)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("is damaged: it does not unpack to its ", size, " bytes"));
}

bool IsZstd(absl::string_view bytes) { return absl::StartsWith(bytes, "\x28\xb5\x2f\xfd"); }

absl::Status UnpackZstd(absl::string_view packed, std::string* out) {
  const uint64_t size = ZSTD_getFrameContentSize(packed.data(), packed.size());
  if (size >= ZSTD_CONTENTSIZE_ERROR)
    return absl::InvalidArgumentError("is compressed and does not state its size");
  return Unpack("zstd", packed, size, out);
}

}  // namespace driftless
