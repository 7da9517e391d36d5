#include "core/table/text.h"

#include <iconv.h>

#include <array>
#include <bit>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace driftless {
namespace {

// Removes one character from `text`, which is not empty. Nothing if it is malformed.
std::optional<char32_t> TakeCodePoint(absl::string_view& text) {
  // By length in bytes. A longer form of a lesser code point is malformed.
  constexpr std::array<char32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<uint8_t>(text[0]);
  text.remove_prefix(1);
  const size_t length = std::countl_one(lead);
  if (length == 0) return lead;
  if (length == 1 || length >= kLeast.size() || text.size() < length - 1) return std::nullopt;
  char32_t code = lead & (0x7f >> length);
  for (const char next : text.substr(0, length - 1)) {
    if ((next & 0xc0) != 0x80) return std::nullopt;
    code = code << 6 | (next & 0x3f);
  }
  text.remove_prefix(length - 1);
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  if (code < kLeast[length] || code > 0x10ffff || surrogate) return std::nullopt;
  return code;
}

}  // namespace

bool IsUtf8(absl::string_view text) {
  while (!text.empty()) {
    if (!TakeCodePoint(text)) return false;
  }
  return true;
}

std::optional<std::string> FromWindows1252(absl::string_view text) {
  iconv_t converter = iconv_open("UTF-8", "CP1252");
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  std::string decoded(3 * text.size(), '\0');
  // iconv does not write to its input, but does not say so.
  char* in = const_cast<char*>(text.data());
  char* out = decoded.data();
  size_t in_left = text.size();
  size_t out_left = decoded.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  decoded.resize(decoded.size() - out_left);
  return decoded;
}

bool HasUnicodeControl(absl::string_view text) {
  while (!text.empty()) {
    const char32_t code = TakeCodePoint(text).value_or(0);
    if ((code >= 0x80 && code <= 0x9f) || (code >= 0x202a && code <= 0x202e) ||
        (code >= 0x2066 && code <= 0x2069)) {
      return true;
    }
  }
  return false;
}

std::string Printable(absl::string_view text) {
  const bool safe = IsUtf8(text) && !HasUnicodeControl(text);
  std::string printable;
  for (const char c : text) {
    if (absl::ascii_iscntrl(c) || (!safe && !absl::ascii_isascii(c))) {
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

absl::Status FileError(absl::string_view path, absl::string_view reason) {
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", reason));
}

}  // namespace driftless
