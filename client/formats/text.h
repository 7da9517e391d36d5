// Words and lines of text, and numbers written to read back exactly.
#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "core/table/text.h"

namespace driftless {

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

}  // namespace driftless
