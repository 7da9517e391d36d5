#include "client/formats/input_file.h"

#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless {

void InputFile::Closer::operator()(gzFile_s* file) const { gzclose(file); }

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
  input.file_.reset(gzopen(path.c_str(), "rbe"));
  if (input.file_ == nullptr) return absl::ErrnoToStatus(errno, path);
  return input;
}

absl::StatusOr<size_t> InputFile::Append(size_t size, std::string* out) {
  // Growing in steps keeps a damaged length field from reserving what the file does not hold.
  constexpr size_t kStep = size_t{1} << 22;
  const size_t start = out->size();
  while (out->size() - start < size) {
    const size_t filled = out->size();
    const size_t wanted = std::min(kStep, size - (filled - start));
    out->resize(filled + wanted);
    const int count = gzread(file_.get(), out->data() + filled, wanted);
    out->resize(filled + std::max(count, 0));
    if (count == static_cast<int>(wanted)) continue;
    int code = Z_OK;
    gzerror(file_.get(), &code);
    if (code == Z_ERRNO) return absl::ErrnoToStatus(errno, path_);
    // What came before the damage is handed over first.
    if (code == Z_OK || out->size() > start) break;
    return Error(code == Z_BUF_ERROR ? "the gzip data is cut short" : "the gzip data is damaged");
  }
  offset_ += out->size() - start;
  return out->size() - start;
}

absl::Status InputFile::Read(uint64_t size, absl::string_view what, std::string* out) {
  if (size > kLargestBlock) {
    return Error(absl::StrCat(what, " at byte ", offset_, " has ", size, " bytes; the limit is ",
                              kLargestBlock));
  }
  out->clear();
  DRIFTLESS_ASSIGN_OR_RETURN(const size_t count, Append(size, out));
  if (count == size) return absl::OkStatus();
  return Error(absl::StrCat("the file is cut short: it ends at byte ", offset_, ", within ", what));
}

absl::StatusOr<bool> InputFile::AtEnd() {
  std::string next;
  DRIFTLESS_ASSIGN_OR_RETURN(const size_t count, Append(1, &next));
  if (count == 0) return true;
  gzungetc(static_cast<unsigned char>(next[0]), file_.get());
  --offset_;
  return false;
}

absl::Status InputFile::Error(absl::string_view reason) const { return FileError(path_, reason); }

double InputFile::progress() const {
  if (stored_size_ == 0) return 1;
  const double done = gzdirect(file_.get()) ? offset_ : gzoffset(file_.get());
  return std::clamp(done / static_cast<double>(stored_size_), 0.0, 1.0);
}

absl::StatusOr<std::string> ReadStart(const std::string& path, size_t limit) {
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  std::string bytes;
  DRIFTLESS_RETURN_IF_ERROR(file.Append(limit, &bytes).status());
  return bytes;
}

absl::Status FileError(absl::string_view path, absl::string_view reason) {
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", reason));
}

}  // namespace driftless
