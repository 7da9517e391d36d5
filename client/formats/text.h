// Numbers and words in text, whatever the locale.
#pragma once

#include <charconv>
#include <optional>
#include <string>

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

// Removes the first word from `text` and returns it. Empty when there is none.
inline absl::string_view TakeWord(absl::string_view* text) {
  const char* begin = text->data();
  const char* end = begin + text->size();
  while (begin != end && (*begin == ' ' || *begin == '\t')) ++begin;
  const char* stop = begin;
  while (stop != end && *stop != ' ' && *stop != '\t') ++stop;
  *text = absl::string_view(stop, end - stop);
  return {begin, static_cast<size_t>(stop - begin)};
}

// Removes the first line from `text` and returns it without its ending.
absl::string_view TakeLine(absl::string_view* text);

// Appends the shortest text that reads back as `value`.
void AppendNumber(std::string* out, double value);
void AppendNumber(std::string* out, float value);

bool IsUtf8(absl::string_view text);

// `text` with control characters, and bytes that are not UTF-8, escaped: safe on a terminal.
std::string Printable(absl::string_view text);

// The start of Printable(text), in quotes, for a message.
std::string Quoted(absl::string_view text);

}  // namespace driftless
