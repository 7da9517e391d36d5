// The flags that several commands share, as they were typed. An empty one was not given.
#pragma once

#include <string>
#include <vector>

namespace driftless {

struct MapFlags {
  // "sparse" or "dense-ekf".
  std::string estimator;
  double lost_sigma = 0;
  std::string coordinate_system;
  bool keep_cloud = false;
};

// As in the API's OccupancyLayerOptions.
struct OccupancyFlags {
  std::string path;
  double scale = 0;
  // X,Y,YAW.
  std::string origin;
  std::vector<std::string> wall_layers;
  // MIN,MAX.
  std::string heights;
  int level = 0;
};

struct LayerFlags {
  OccupancyFlags occupancy;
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
