#include "server/ops/log.h"

#include <array>
#include <cstdio>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"

namespace driftless::server {
namespace {

constexpr std::array kLevelNames = {"info", "warning", "error"};

std::string JsonString(absl::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (absl::ascii_iscntrl(c)) {
      absl::StrAppendFormat(&quoted, "\\u%04x", c);
      continue;
    }
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c;
  }
  return quoted + '"';
}

}  // namespace

void Logger::Write(LogLevel level, absl::string_view event,
                   std::initializer_list<LogField> fields) const {
  if (level < least_) return;
  std::string line =
      absl::StrFormat(R"({"time":"%s","level":"%s","event":%s)",
                      absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone()),
                      kLevelNames.at(static_cast<int>(level)), JsonString(event));
  for (const auto& [key, value] : fields) {
    const auto* text = std::get_if<absl::string_view>(&value);
    absl::StrAppend(&line, ",", JsonString(key), ":",
                    text ? JsonString(*text) : absl::StrCat(std::get<int64_t>(value)));
  }
  line += "}\n";
  // One call, so that the lines of two threads never mix.
  std::fwrite(line.data(), 1, line.size(), stderr);
}

}  // namespace driftless::server
