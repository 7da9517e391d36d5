#include "client/formats/text.h"

#include <algorithm>
#include <array>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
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

void AppendNumber(std::string* out, double value) { AppendShortest(out, value); }
void AppendNumber(std::string* out, float value) { AppendShortest(out, value); }

bool IsUtf8(absl::string_view text) {
  return google::protobuf::internal::IsStructurallyValidUTF8(text.data(),
                                                             static_cast<int>(text.size()));
}

std::string Printable(absl::string_view text) {
  return IsUtf8(text) ? absl::Utf8SafeCHexEscape(text) : absl::CHexEscape(text);
}

std::string Quoted(absl::string_view text) {
  constexpr size_t kLongestQuote = 40;
  return absl::StrCat("\"", Printable(text.substr(0, kLongestQuote)),
                      text.size() > kLongestQuote ? "...\"" : "\"");
}

}  // namespace driftless
