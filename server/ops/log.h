// Structured logs: one JSON object a line, on standard error.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <variant>

#include "absl/strings/string_view.h"

namespace driftless::server {

enum class LogLevel { kInfo, kWarning, kError, kOff };

struct LogField {
  absl::string_view key;
  std::variant<absl::string_view, int64_t> value;
};

// Thread-safe.
class Logger {
 public:
  explicit Logger(LogLevel least) : least_(least) {}

  void Write(LogLevel level, absl::string_view event,
             std::initializer_list<LogField> fields = {}) const;

 private:
  LogLevel least_;
};

}  // namespace driftless::server
