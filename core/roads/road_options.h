// The choices that come with a road layer.
#pragma once

namespace driftless {

// Who travels on the layer: it picks the ways, and says how closely they are followed.
enum class RoadProfile { kCar, kPedestrian };

enum class RoadMethod {
  // Several hypotheses, and constraints only where they agree.
  kHypotheses,
  // The baseline of Navard and Yilmaz: the mode of four weighted terms at each epoch.
  kPaperBaseline,
};

struct RoadOptions {
  RoadMethod method = RoadMethod::kHypotheses;

  void Fields(auto& archive) { archive(method); }
};

}  // namespace driftless
