#include "client/formats/text.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "google/protobuf/stubs/common.h"

namespace driftless {
namespace {

template <typename T>
void AppendShortest(std::string* out, T value) {
  std::array<char, 32> digits{};
  out->append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

}  // namespace

absl::string_view TakeLine(absl::string_view* text) {
  const absl::string_view line = text->substr(0, text->find('\n'));
  text->remove_prefix(std::min(text->size(), line.size() + 1));
  return absl::StripSuffix(line, "\r");
}

void AppendNumber(std::string* out, double value) { AppendShortest(out, value); }
void AppendNumber(std::string* out, float value) { AppendShortest(out, value); }

bool IsUtf8(absl::string_view text) {
  return google::protobuf::internal::IsStructurallyValidUTF8(text.data(),
                                                             static_cast<int>(text.size()));
}

std::string Printable(absl::string_view text) {
  const bool utf8 = IsUtf8(text);
  std::string printable;
  for (const char c : text) {
    if (absl::ascii_iscntrl(c) || (!utf8 && !absl::ascii_isascii(c))) {
      absl::StrAppend(&printable, "\\x", absl::Hex(static_cast<uint8_t>(c), absl::kZeroPad2));
    } else {
      printable += c;
    }
  }
  return printable;
}

std::string Quoted(absl::string_view text) {
  constexpr size_t kLongestQuote = 40;
  if (text.size() <= kLongestQuote) return absl::StrCat("\"", Printable(text), "\"");
  // Not within a character: UTF-8 continues one with bytes of the form 10xxxxxx.
  size_t kept = kLongestQuote;
  while (kept > kLongestQuote - 3 && (text[kept] & 0xc0) == 0x80) --kept;
  return absl::StrCat("\"", Printable(text.substr(0, kept)), "...\"");
}

}  // namespace driftless
