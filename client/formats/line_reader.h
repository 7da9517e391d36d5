// The lines of a text file, as UTF-8. The file may be gzipped, be in UTF-16 or UTF-32, begin with a
// byte-order mark, and end its lines with LF, CRLF or CR.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/formats/input_file.h"

namespace driftless {

class LineReader {
 public:
  // Whether a zero byte is an error, or may be part of a line.
  enum Content { kTextOnly, kAllowBinary };

  static absl::StatusOr<LineReader> Open(const std::string& path, Content content = kTextOnly);

  // False at the end. `line` lacks its ending, and is valid until the next call.
  absl::StatusOr<bool> Next(absl::string_view* line);

  // InvalidArgument, as "path:line: reason", for the line last read.
  absl::Status Error(absl::string_view reason) const;

  const std::string& path() const { return file_.path(); }
  int64_t line_number() const { return line_number_; }
  double progress() const;

 private:
  struct Closer {
    void operator()(void* converter) const;
  };

  // Moves more of the file into `text_`. False at the end.
  absl::StatusOr<bool> Fill();
  absl::Status Decode();

  InputFile file_;
  Content content_ = kTextOnly;
  // Null for UTF-8.
  std::unique_ptr<void, Closer> converter_;
  std::string undecoded_;
  std::string text_;
  size_t position_ = 0;
  bool after_return_ = false;
  int64_t line_number_ = 0;
};

// All of a small text file, with LF after each line.
absl::StatusOr<std::string> ReadText(const std::string& path);

}  // namespace driftless
