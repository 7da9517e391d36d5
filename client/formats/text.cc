#include "client/formats/text.h"

#include <algorithm>
#include <array>

#include "absl/strings/strip.h"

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

}  // namespace driftless
