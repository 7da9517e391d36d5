// Passing errors up. It lives here because every other folder may include this one.
#pragma once

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"

#define DRIFTLESS_RETURN_IF_ERROR(expression)                               \
  do {                                                                      \
    if (absl::Status status_ = (expression); !status_.ok()) return status_; \
  } while (false)

// DRIFTLESS_ASSIGN_OR_RETURN(const int count, ParseCount(text));
#define DRIFTLESS_ASSIGN_OR_RETURN(target, expression) \
  DRIFTLESS_ASSIGN_VIA(DRIFTLESS_JOIN(result_, __LINE__), target, expression)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define DRIFTLESS_ASSIGN_VIA(result, target, expression) \
  auto result = (expression);                            \
  if (!result.ok()) return result.status();              \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)
#define DRIFTLESS_JOIN(a, b) DRIFTLESS_JOIN_EXPANDED(a, b)
#define DRIFTLESS_JOIN_EXPANDED(a, b) a##b

namespace driftless {

inline constexpr absl::string_view kFieldPayload = "driftless/field";

// An InvalidArgument error whose message is `reason`, and which remembers the field at fault.
inline absl::Status BadField(absl::string_view field, absl::string_view reason) {
  absl::Status status = absl::InvalidArgumentError(reason);
  status.SetPayload(kFieldPayload, absl::Cord(field));
  return status;
}

// The field given to BadField, or empty for any other status.
inline std::string FieldOf(const absl::Status& status) {
  return std::string(status.GetPayload(kFieldPayload).value_or(absl::Cord()));
}

}  // namespace driftless
