#include "client/ros2/health.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "client/formats/messages.h"

namespace driftless::ros2 {

Health LinkHealth(const client::Link& link, const std::optional<v1::Refusal>& refusal) {
  Health health{.name = "link",
                .level = Health::Level::kWarning,
                .values = {{"session", absl::StrCat(link.session_id)},
                           {"pending", absl::StrCat(link.pending)},
                           {"dropped", absl::StrCat(link.dropped)},
                           {"refused", absl::StrCat(link.refused)}}};
  if (link.state != client::LinkState::kConnected) {
    health.message = link.state == client::LinkState::kReconnecting ? "reconnecting" : "connecting";
    if (!link.error.ok()) absl::StrAppend(&health.message, ": ", link.error.message());
  } else if (refusal) {
    health.message = absl::StrCat("the server refused ", refusal->field(), ": ", refusal->reason());
  } else {
    health.level = Health::Level::kOk;
    health.message = "connected";
  }
  return health;
}

Health LocalizationHealth(const std::optional<client::LiveEstimate>& live) {
  Health health{"localization", Health::Level::kWarning, "no estimate yet"};
  if (!live) return health;
  const v1::PoseCovariance& covariance = live->estimate.covariance();
  health.message = StateWord(live->state());
  health.values = {{"sigma", absl::StrCat(std::sqrt(covariance.xx() + covariance.yy()))},
                   {"sigma_yaw", absl::StrCat(std::sqrt(covariance.yawyaw()))},
                   {"age", absl::StrCat(absl::ToDoubleSeconds(live->age))},
                   {"distance", absl::StrCat(live->distance)}};
  if (const std::string remarks = Remarks(live->estimate); !remarks.empty())
    health.values.emplace_back("remarks", remarks);
  if (live->state() == v1::TRACKING_STATE_LOST) {
    health.level = Health::Level::kError;
  } else if (live->state() != v1::TRACKING_STATE_TRACKING) {
    absl::StrAppend(&health.message, ": not found in the map yet, so there is no transform");
  } else if (live->age > kSilence) {
    absl::StrAppend(&health.message, " by odometry alone");
  } else {
    health.level = Health::Level::kOk;
  }
  return health;
}

}  // namespace driftless::ros2
