#include "core/import/netpbm.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "core/import/grids.h"
#include "core/table/text.h"

namespace driftless {
namespace {

constexpr int kDeepestNetpbm = 65'535;

// Removes the next decimal number, and the space and comments before it. Negative if there is none.
int TakeDecimal(absl::string_view& text) {
  while (absl::StartsWith(text = absl::StripLeadingAsciiWhitespace(text), "#"))
    text.remove_prefix(std::min(text.find_first_of("\r\n"), text.size()));
  const absl::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return ParseNumber<int>(digits).value_or(-1);
}

int TakeBigEndian(absl::string_view& bytes, size_t size) {
  if (bytes.size() < size) return -1;
  int value = 0;
  for (const char byte : bytes.substr(0, size)) value = value << 8 | static_cast<uint8_t>(byte);
  bytes.remove_prefix(size);
  return value;
}

}  // namespace

bool IsNetpbm(absl::string_view bytes) {
  return bytes.size() > 2 && bytes[0] == 'P' && absl::StrContains("2356", bytes[1]) &&
         absl::ascii_isspace(bytes[2]);
}

absl::StatusOr<Picture> ParseNetpbm(absl::string_view bytes) {
  const bool is_text = bytes[1] <= '3';
  const int channels = bytes[1] == '3' || bytes[1] == '6' ? 3 : 1;
  bytes.remove_prefix(2);
  Picture picture{TakeDecimal(bytes), TakeDecimal(bytes)};
  const int white = TakeDecimal(bytes);
  if (picture.width < 1 || picture.height < 1 || white < 1 || white > kDeepestNetpbm ||
      bytes.empty())
    return absl::InvalidArgumentError("its header lacks a width, a height or a greatest value");
  DRIFTLESS_RETURN_IF_ERROR(CheckGridSize(picture.width, picture.height));
  const size_t count = static_cast<size_t>(picture.width) * picture.height;
  const size_t depth = white > Picture::kWhite ? 2 : 1;
  // One character ends the header, or two if it was written as text on Windows.
  const bool has_crlf =
      absl::StartsWith(bytes, "\r\n") && bytes.size() > count * channels * depth + 1;
  bytes.remove_prefix(has_crlf ? 2 : 1);

  picture.shades.reserve(std::min(count, bytes.size()));
  while (picture.shades.size() < count) {
    int sum = 0;
    for (int channel = 0; channel < channels; ++channel) {
      const int value = is_text ? TakeDecimal(bytes) : TakeBigEndian(bytes, depth);
      if (value < 0 || value > white) {
        return absl::InvalidArgumentError(
            absl::StrFormat("it is cut short or damaged after %d of its %d by %d pixels",
                            picture.shades.size(), picture.width, picture.height));
      }
      sum += value;
    }
    picture.shades.push_back((sum * Picture::kWhite + channels * white / 2) / (channels * white));
  }
  return picture;
}

}  // namespace driftless
