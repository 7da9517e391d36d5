#include "client/formats/decompressor.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace driftless {
namespace {

// zlib, bzip2 and xz name the fields of their streams alike. None writes to its input.
template <typename Stream, typename Run>
int StepStream(Stream& stream, absl::string_view& in, std::span<char>& out, const Run& run) {
  stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<char*>(in.data()));
  stream.avail_in = in.size();
  stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
  stream.avail_out = out.size();
  const int code = run();
  in.remove_prefix(in.size() - stream.avail_in);
  out = out.last(stream.avail_out);
  return code;
}

class GzipDecompressor : public Decompressor {
 public:
  // The 16 asks for gzip's header.
  GzipDecompressor() { inflateInit2(&stream_, 16 + MAX_WBITS); }
  ~GzipDecompressor() override { inflateEnd(&stream_); }

  Outcome Step(absl::string_view& in, std::span<char>& out) override {
    const int code = StepStream(stream_, in, out, [&] { return inflate(&stream_, Z_NO_FLUSH); });
    if (code == Z_STREAM_END) return kFinished;
    return code == Z_OK || code == Z_BUF_ERROR ? kUnfinished : kDamaged;
  }

 private:
  z_stream stream_{};
};

class Bzip2Decompressor : public Decompressor {
 public:
  Bzip2Decompressor() { BZ2_bzDecompressInit(&stream_, 0, 0); }
  ~Bzip2Decompressor() override { BZ2_bzDecompressEnd(&stream_); }

  Outcome Step(absl::string_view& in, std::span<char>& out) override {
    const int code = StepStream(stream_, in, out, [&] { return BZ2_bzDecompress(&stream_); });
    if (code == BZ_STREAM_END) return kFinished;
    return code == BZ_OK ? kUnfinished : kDamaged;
  }

 private:
  bz_stream stream_{};
};

class XzDecompressor : public Decompressor {
 public:
  XzDecompressor() : ready_(lzma_stream_decoder(&stream_, kMostMemory, 0) == LZMA_OK) {}
  ~XzDecompressor() override { lzma_end(&stream_); }

  Outcome Step(absl::string_view& in, std::span<char>& out) override {
    if (!ready_) return kDamaged;
    const int code = StepStream(stream_, in, out, [&] { return lzma_code(&stream_, LZMA_RUN); });
    if (code == LZMA_STREAM_END) return kFinished;
    return code == LZMA_OK || code == LZMA_BUF_ERROR ? kUnfinished : kDamaged;
  }

 private:
  // Twice what `xz -9` needs, and the bound that zstd has of itself.
  static constexpr uint64_t kMostMemory = 128 << 20;

  lzma_stream stream_{};
  bool ready_;
};

class ZstdDecompressor : public Decompressor {
 public:
  ~ZstdDecompressor() override { ZSTD_freeDCtx(context_); }

  Outcome Step(absl::string_view& in, std::span<char>& out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const size_t wanted = ZSTD_decompressStream(context_, &to, &from);
    if (ZSTD_isError(wanted)) return kDamaged;
    in.remove_prefix(from.pos);
    out = out.subspan(to.pos);
    return wanted == 0 ? kFinished : kUnfinished;
  }

 private:
  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

class Lz4Decompressor : public Decompressor {
 public:
  Lz4Decompressor() { LZ4F_createDecompressionContext(&context_, LZ4F_VERSION); }
  ~Lz4Decompressor() override { LZ4F_freeDecompressionContext(context_); }

  Outcome Step(absl::string_view& in, std::span<char>& out) override {
    size_t read = in.size();
    size_t filled = out.size();
    const size_t wanted = LZ4F_decompress(context_, out.data(), &filled, in.data(), &read, nullptr);
    if (LZ4F_isError(wanted)) return kDamaged;
    in.remove_prefix(read);
    out = out.subspan(filled);
    return wanted == 0 ? kFinished : kUnfinished;
  }

 private:
  LZ4F_dctx* context_ = nullptr;
};

}  // namespace

std::unique_ptr<Decompressor> Decompressor::For(absl::string_view method) {
  if (method == "gzip") return std::make_unique<GzipDecompressor>();
  if (method == "bz2") return std::make_unique<Bzip2Decompressor>();
  if (method == "xz") return std::make_unique<XzDecompressor>();
  if (method == "zstd") return std::make_unique<ZstdDecompressor>();
  if (method == "lz4") return std::make_unique<Lz4Decompressor>();
  return nullptr;
}

absl::string_view CompressionOf(absl::string_view start) {
  if (absl::StartsWith(start, "\x1f\x8b")) return "gzip";
  // After the level comes the mark of a block, without which this could be text.
  if (absl::StartsWith(start, "BZh") && start.find("1AY&SY") == 4) return "bz2";
  if (absl::StartsWith(start, "\3757zXZ")) return "xz";
  // pzstd puts a frame that is to be skipped before each of its own.
  if (absl::StartsWith(start, "\x28\xb5\x2f\xfd") || absl::StartsWith(start, "P*M\x18"))
    return "zstd";
  return absl::StartsWith(start, "\x04\x22\x4d\x18") ? "lz4" : "";
}

absl::string_view WithoutCompressionEnding(absl::string_view name) {
  for (const char* ending : {".gz", ".bz2", ".xz", ".zst", ".zstd", ".lz4"}) {
    if (absl::ConsumeSuffix(&name, ending)) break;
  }
  return name;
}

}  // namespace driftless
