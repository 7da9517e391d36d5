// Numbers and names in text from outside, whatever the locale.
#pragma once

#include <charconv>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace driftless {

// The whole of `text` as a number. "nan" and "inf" are numbers, and so is one that overflows.
template <typename T>
std::optional<T> ParseNumber(absl::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  T value{};
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (stop != end || error == std::errc::invalid_argument) return std::nullopt;
  if (error == std::errc()) return value;
  if constexpr (std::is_floating_point_v<T>) {
    // Only strtod tells an overflow from an underflow.
    return static_cast<T>(std::strtod(std::string{text}.c_str(), nullptr));
  }
  return std::nullopt;
}

bool IsUtf8(absl::string_view text);
// Empty if `text` has a byte that Windows-1252 does not define.
std::optional<std::string> FromWindows1252(absl::string_view text);

// Whether UTF-8 `text` has a C1 control, which a terminal may obey, or a bidirectional embedding,
// override or isolate, which reorders the text around it.
bool HasUnicodeControl(absl::string_view text);

// `text` with control characters, and bytes that are not UTF-8, escaped: safe on a terminal.
std::string Printable(absl::string_view text);
// The start of Printable(text), in quotes, for a message.
std::string Quoted(absl::string_view text);

// InvalidArgument, as "path: reason".
absl::Status FileError(absl::string_view path, absl::string_view reason);

}  // namespace driftless
