// The lines of a text, as UTF-8. It may be in UTF-16 or UTF-32, begin with a byte-order mark, and
// end its lines with LF, CRLF or CR.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless {

// A file, or bytes in memory. Errors name it.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // Appends up to `size` bytes, and returns how many. Zero is the end.
  virtual absl::StatusOr<size_t> Append(size_t size, std::string* out) = 0;
  virtual const std::string& path() const = 0;
  // The share that has been read, from 0 to 1.
  virtual double progress() const = 0;
};

// `bytes` must outlive it.
std::unique_ptr<ByteSource> BytesInMemory(std::string name, absl::string_view bytes);

class LineReader {
 public:
  // Whether a zero byte is an error, or may be part of a line.
  enum Content { kTextOnly, kAllowBinary };

  static absl::StatusOr<LineReader> Open(std::unique_ptr<ByteSource> source,
                                         Content content = kTextOnly);

  // False at the end. `line` lacks its ending, and is valid until the next call.
  absl::StatusOr<bool> Next(absl::string_view* line);

  // InvalidArgument, as "path:line: reason", for the line last read.
  absl::Status Error(absl::string_view reason) const;

  const std::string& path() const { return source_->path(); }
  int64_t line_number() const { return line_number_; }
  double progress() const;

 private:
  struct Closer {
    void operator()(void* converter) const;
  };

  // Moves more of the file into `text_`. False at the end.
  absl::StatusOr<bool> Fill();
  absl::Status Decode();

  std::unique_ptr<ByteSource> source_;
  size_t bytes_read_ = 0;
  Content content_ = kTextOnly;
  // Null for UTF-8.
  std::unique_ptr<void, Closer> converter_;
  std::string undecoded_;
  std::string text_;
  size_t position_ = 0;
  bool after_return_ = false;
  int64_t line_number_ = 0;
};

}  // namespace driftless
