#include "core/table/line_reader.h"

#include <iconv.h>

#include <algorithm>
#include <cerrno>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "core/table/text.h"

namespace driftless {
namespace {

constexpr size_t kTextBlock = size_t{1} << 16;
// A scan of 100,000 beams fits on a line, and so does a GPX track saved without line breaks.
constexpr size_t kLongestLine = size_t{1} << 24;

// The name that iconv knows, or null for UTF-8. These files begin with ASCII or a byte-order mark,
// so the places of the zero bytes tell the encoding.
const char* WideEncoding(absl::string_view start) {
  if (start.size() < 4) return nullptr;
  const auto zero = [&](int i) { return start[i] == '\0'; };
  if (!zero(0) && zero(2) && zero(3)) return "UTF-32LE";
  if (zero(0) && zero(1) && !zero(3)) return "UTF-32BE";
  if (absl::StartsWith(start, "\xff\xfe") || (!zero(0) && zero(1) && zero(3))) return "UTF-16LE";
  if (absl::StartsWith(start, "\xfe\xff") || (zero(0) && !zero(1) && zero(2))) return "UTF-16BE";
  return nullptr;
}

// The first CR or LF, or the size.
size_t FindLineEnd(absl::string_view text) {
  const size_t feed = std::min(text.find('\n'), text.size());
  return std::min(text.substr(0, feed).find('\r'), feed);
}

class MemorySource : public ByteSource {
 public:
  MemorySource(std::string name, absl::string_view bytes) : name_(std::move(name)), bytes_(bytes) {}

  absl::StatusOr<size_t> Append(size_t size, std::string* out) override {
    const absl::string_view taken = bytes_.substr(offset_, size);
    out->append(taken.data(), taken.size());
    offset_ += taken.size();
    return taken.size();
  }
  const std::string& path() const override { return name_; }
  double progress() const override { return offset_ / std::max<double>(1, bytes_.size()); }

 private:
  std::string name_;
  absl::string_view bytes_;
  size_t offset_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> BytesInMemory(std::string name, absl::string_view bytes) {
  return std::make_unique<MemorySource>(std::move(name), bytes);
}

void LineReader::Closer::operator()(void* converter) const { iconv_close(converter); }

absl::StatusOr<LineReader> LineReader::Open(std::unique_ptr<ByteSource> source, Content content) {
  LineReader reader;
  reader.content_ = content;
  reader.source_ = std::move(source);
  DRIFTLESS_RETURN_IF_ERROR(reader.Fill().status());
  if (const char* encoding = WideEncoding(reader.text_)) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (reinterpret_cast<intptr_t>(converter) == -1) {
      return FileError(reader.path(),
                       absl::StrCat("this system cannot read ", encoding, "; save as UTF-8"));
    }
    reader.converter_.reset(converter);
    reader.undecoded_.swap(reader.text_);
    DRIFTLESS_RETURN_IF_ERROR(reader.Decode());
  }
  return reader;
}

absl::Status LineReader::Decode() {
  const size_t filled = text_.size();
  char* in = undecoded_.data();
  size_t in_left = undecoded_.size();
  size_t out_left = 2 * in_left;
  text_.resize(filled + out_left);
  char* out = text_.data() + filled;
  const bool stopped = iconv(converter_.get(), &in, &in_left, &out, &out_left) == SIZE_MAX;
  // EINVAL is a character that goes on in the next block.
  if (stopped && errno != EINVAL) return FileError(path(), "is not text in any Unicode encoding");
  text_.resize(text_.size() - out_left);
  undecoded_.erase(0, undecoded_.size() - in_left);
  return absl::OkStatus();
}

absl::StatusOr<bool> LineReader::Fill() {
  text_.erase(0, position_);
  position_ = 0;
  DRIFTLESS_ASSIGN_OR_RETURN(
      const size_t count,
      source_->Append(std::max(kTextBlock, text_.size()), converter_ ? &undecoded_ : &text_));
  bytes_read_ += count;
  if (converter_) DRIFTLESS_RETURN_IF_ERROR(Decode());
  if (count == 0 && !undecoded_.empty())
    return FileError(path(), "is cut short within a character");
  return count > 0;
}

absl::StatusOr<bool> LineReader::Next(absl::string_view* line) {
  for (bool more = true;;) {
    if (after_return_ && position_ < text_.size()) {
      position_ += text_[position_] == '\n';
      after_return_ = false;
    }
    const absl::string_view rest = absl::string_view(text_).substr(position_);
    const size_t length = FindLineEnd(rest);
    const bool ended = length < rest.size();
    if (!ended && more && length <= kLongestLine) {
      DRIFTLESS_ASSIGN_OR_RETURN(more, Fill());
      continue;
    }
    if (rest.empty()) return false;

    ++line_number_;
    after_return_ = ended && rest[length] == '\r';
    position_ += length + ended;
    // Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    *line = absl::StripSuffix(absl::StripPrefix(rest.substr(0, length), "\xef\xbb\xbf"), "\x1a");
    if (content_ == kTextOnly && absl::StrContains(*line, '\0')) {
      return Error("holds zero bytes, so it is damaged or not text");
    }
    if (length > kLongestLine) {
      return Error(absl::StrCat("is longer than ", kLongestLine, " bytes"));
    }
    return true;
  }
}

absl::Status LineReader::Error(absl::string_view reason) const {
  return FileError(absl::StrCat(path(), ":", line_number_), reason);
}

double LineReader::progress() const {
  const auto unread = static_cast<double>(text_.size() - position_);
  return source_->progress() * std::max(0.0, 1 - unread / std::max<double>(1, bytes_read_));
}

}  // namespace driftless
