#include "client/formats/input_file.h"

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless {

absl::StatusOr<InputFile> InputFile::Open(const std::string& path) {
  std::error_code error;
  const std::filesystem::file_status kind = std::filesystem::status(path, error);
  if (error) return absl::ErrnoToStatus(error.value(), path);
  if (is_directory(kind)) return FileError(path, "is a folder, where a file is needed");
  // Formats are told by their first bytes, which a pipe gives only once.
  if (!is_regular_file(kind)) return FileError(path, "is a pipe or device; save it as a file");
  InputFile input;
  input.path_ = path;
  input.stored_size_ = std::filesystem::file_size(path, error);
  input.file_.open(path, std::ios::binary);
  if (!input.file_) return absl::ErrnoToStatus(errno, path);
  input.AppendStored(kCompressionMagicBytes, &input.peeked_);
  input.method_ = CompressionOf(input.peeked_);
  if (input.compressed()) input.packed_.swap(input.peeked_);
  return input;
}

void InputFile::AppendStored(size_t size, std::string* out) {
  const size_t filled = out->size();
  out->resize(filled + size);
  file_.read(out->data() + filled, static_cast<std::streamsize>(size));
  if (file_.bad()) damage_.Update(absl::ErrnoToStatus(errno, path_));
  out->resize(filled + file_.gcount());
  stored_offset_ += file_.gcount();
}

void InputFile::AppendUnpacked(size_t size, std::string* out) {
  constexpr size_t kPackedBlock = size_t{1} << 16;
  out->resize(out->size() + size);
  std::span<char> room = std::span(*out).last(size);
  while (!room.empty() && damage_.ok()) {
    if (packed_.size() - packed_used_ < kCompressionMagicBytes) {
      packed_.erase(0, std::exchange(packed_used_, 0));
      AppendStored(kPackedBlock, &packed_);
    }
    absl::string_view in = absl::string_view(packed_).substr(packed_used_);
    if (decompressor_ == nullptr) {
      // Parallel packers write many streams, and tapes pad the last.
      if (CompressionOf(in) != method_) break;
      decompressor_ = Decompressor::For(method_);
    }
    const size_t waiting = in.size() + room.size();
    const Decompressor::Outcome outcome = decompressor_->Step(in, room);
    packed_used_ = packed_.size() - in.size();
    if (outcome == Decompressor::kFinished) {
      decompressor_.reset();
    } else if (outcome == Decompressor::kDamaged || in.size() + room.size() == waiting) {
      damage_ = Error(absl::StrCat("the ", method_, " data is ",
                                   outcome == Decompressor::kDamaged ? "damaged" : "cut short"));
    }
  }
  out->resize(out->size() - room.size());
}

void InputFile::AppendFresh(size_t size, std::string* out) {
  // Growing in steps keeps a damaged length field from reserving what the file does not hold.
  constexpr size_t kStep = size_t{1} << 22;
  while (size > 0) {
    const size_t filled = out->size();
    const size_t wanted = std::min(kStep, size);
    compressed() ? AppendUnpacked(wanted, out) : AppendStored(wanted, out);
    if (out->size() - filled < wanted) return;
    size -= wanted;
  }
}

absl::StatusOr<size_t> InputFile::Append(size_t size, std::string* out) {
  const size_t start = out->size();
  out->append(peeked_, peeked_used_, size);
  peeked_used_ += out->size() - start;
  AppendFresh(size - (out->size() - start), out);
  const size_t count = out->size() - start;
  // What came before the damage is handed over first.
  if (count == 0 && size > 0) DRIFTLESS_RETURN_IF_ERROR(damage_);
  offset_ += count;
  return count;
}

absl::Status InputFile::Read(uint64_t size, absl::string_view what, std::string* out) {
  if (size > kLargestBlock) {
    return Error(absl::StrCat(what, " at byte ", offset_, " has ", size, " bytes; the limit is ",
                              kLargestBlock));
  }
  out->clear();
  DRIFTLESS_ASSIGN_OR_RETURN(const size_t count, Append(size, out));
  if (count == size) return absl::OkStatus();
  DRIFTLESS_RETURN_IF_ERROR(damage_);
  return Error(absl::StrCat("the file is cut short: it ends at byte ", offset_, ", within ", what));
}

absl::StatusOr<absl::string_view> InputFile::Peek(size_t size) {
  if (peeked_.size() - peeked_used_ < size) {
    peeked_.erase(0, std::exchange(peeked_used_, 0));
    AppendFresh(size - peeked_.size(), &peeked_);
    if (peeked_.empty()) DRIFTLESS_RETURN_IF_ERROR(damage_);
  }
  return absl::string_view(peeked_).substr(peeked_used_, size);
}

void InputFile::Skip(size_t size) {
  peeked_used_ += size;
  offset_ += size;
}

double InputFile::progress() const {
  if (stored_size_ == 0) return 1;
  const double done = compressed() ? stored_offset_ - (packed_.size() - packed_used_) : offset_;
  return std::clamp(done / static_cast<double>(stored_size_), 0.0, 1.0);
}

absl::StatusOr<std::string> ReadStart(const std::string& path, size_t limit) {
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  std::string bytes;
  DRIFTLESS_RETURN_IF_ERROR(file.Append(limit, &bytes).status());
  // A short read may be one that stopped at damage.
  if (bytes.size() < limit) DRIFTLESS_RETURN_IF_ERROR(file.Peek(1).status());
  return bytes;
}

}  // namespace driftless
