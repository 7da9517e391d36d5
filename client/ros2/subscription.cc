#include "client/ros2/subscription.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace driftless::ros2 {

Subscription::Subscription(Topic topic, Reader reader, bool periodic, Handler handler)
    : topic_(std::move(topic)),
      encoding_{topic_.name, topic_.type_name(), "cdr"},
      reader_(reader),
      periodic_(periodic),
      handler_(std::move(handler)) {}

void Subscription::Drain(const RosClock& clock) {
  if (handler_.decoded)
    return reader_.Take([this](const void* message) { Note(handler_.decoded(message)); });
  reader_.TakeSerialized([&](absl::string_view bytes) {
    const auto now = static_cast<uint64_t>(absl::ToUnixNanos(clock.Now()));
    Note(handler_.serialized({.topic = &encoding_, .nanoseconds = now, .data = bytes}));
  });
}

void Subscription::Note(const absl::Status& outcome) {
  last_heard_ = SteadyNow();
  ++received_;
  skipped_ += outcome.ok() ? 0 : 1;
  outcome_ = outcome;
  mismatched_ = false;
}

Health Subscription::Check() {
  const Reader::Publishers publishers = reader_.publishers();
  mismatched_ |= std::exchange(incompatible_, publishers.incompatible) < publishers.incompatible;
  Health health{.name = topic_.name,
                .level = Health::Level::kWarning,
                .values = {{"received", absl::StrCat(received_)},
                           {"skipped", absl::StrCat(skipped_)},
                           {"publishers", absl::StrCat(publishers.matched)},
                           {"incompatible_publishers", absl::StrCat(incompatible_)}}};
  if (mismatched_) {
    health.message =
        absl::StrCat("a publisher's QoS does not match in ", publishers.policy,
                     ": this node asks for ", topic_.reliable ? "reliable" : "best effort", " and ",
                     topic_.latched ? "transient local" : "volatile");
  } else if (periodic_ && SteadyNow() - last_heard_ > kSilence) {
    health.message = publishers.matched > 0
                         ? "silent, though it has a publisher"
                         : absl::StrCat("silent: nothing publishes ", encoding_.type, " on it");
  } else if (!outcome_.ok()) {
    health.message = absl::StrCat("not used: ", outcome_.message());
  } else {
    health.level = Health::Level::kOk;
    health.message = received_ > 0 ? "receiving" : "nothing yet";
  }
  return health;
}

}  // namespace driftless::ros2
