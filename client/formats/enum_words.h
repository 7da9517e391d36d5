// The API's enums as words for people.
#pragma once

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/string_view.h"
#include "absl/strings/strip.h"

namespace driftless {

// "STATE_REASON_NOT_PLACED" less the prefix "STATE_REASON_" gives "not placed".
inline std::string EnumWords(absl::string_view name, absl::string_view prefix) {
  return absl::StrReplaceAll(absl::AsciiStrToLower(absl::StripPrefix(name, prefix)), {{"_", " "}});
}

}  // namespace driftless
