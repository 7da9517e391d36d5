// How one part of the node is doing, for /diagnostics and the log.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "client/cpp/background_session.h"

namespace driftless::ros2 {

// A source that should be periodic is silent after this long, as the server has it too.
inline constexpr absl::Duration kSilence = absl::Seconds(3);

struct Health {
  // As diagnostic_msgs has them.
  enum class Level : uint8_t { kOk = 0, kWarning = 1, kError = 2 };

  std::string name;
  Level level = Level::kOk;
  // It is logged whenever it changes, so running counts belong in `values`.
  std::string message;
  std::vector<std::pair<std::string, std::string>> values;
};

// `refusal` is the latest since the last report, if there was one.
Health LinkHealth(const client::Link& link, const std::optional<v1::Refusal>& refusal);
Health LocalizationHealth(const std::optional<client::LiveEstimate>& live);

}  // namespace driftless::ros2
