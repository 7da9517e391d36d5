// The flags that several commands share, as they were typed. An empty one was not given.
#pragma once

#include <string>

namespace driftless {

struct MapFlags {
  // "sparse" or "dense-ekf".
  std::string estimator;
  double lost_sigma = 0;
  std::string coordinate_system;
};

struct LayerFlags {
  // Paths.
  std::string landmarks;
  std::string roads;
  // "car" or "pedestrian".
  std::string road_profile;
  // "hypotheses" or "paper-baseline".
  std::string road_method;
  // As in the API's LayerHeader.
  std::string coordinate_system;
};

}  // namespace driftless
