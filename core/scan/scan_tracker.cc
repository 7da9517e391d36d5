#include "core/scan/scan_tracker.h"

namespace driftless {

class ScanTracker::Impl {
 public:
  double since_anchor = 1;
};

ScanTracker::ScanTracker(bool /*stationary*/) : impl_(std::make_unique<Impl>()) {}
ScanTracker::~ScanTracker() = default;

ScanStep ScanTracker::Track(absl::Time /*time*/, const Scan& /*scan*/,
                            const std::optional<Motion>& odometry) {
  const Motion motion = odometry.value_or(Motion{});
  impl_->since_anchor += motion.distance;
  return {motion, impl_->since_anchor >= 1};
}

std::shared_ptr<const ScanKeyframe> ScanTracker::TakeKeyframe(int /*anchor_index*/) {
  impl_->since_anchor = 0;
  return nullptr;
}

std::shared_ptr<const ScanKeyframe> ScanTracker::Finish() { return nullptr; }

}  // namespace driftless
