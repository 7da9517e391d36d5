// A picture of a map and the paths through it, with a legend and a scale bar. All positions are in
// metres in one frame, and x points to the right. Whatever is not finite is left out.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/geometry/uncertain.h"

namespace driftless {

struct MapPicture {
  using Line = std::vector<Eigen::Vector2d>;

  // As v1::OccupancyGrid: rows in order of rising y, of percentages or 255 for unknown.
  struct Occupancy {
    Eigen::Vector2d origin = Eigen::Vector2d::Zero();
    double cell_size = 0;
    int width = 0;
    int height = 0;
    std::string cells;
  };

  struct Road {
    Line points;
    double width = 0;
  };

  // Any part may be empty.
  struct Vehicle {
    std::string name;
    // The vehicle's own poses, moved so that they start where the corrected path does.
    Line uncorrected;
    Line corrected;
    Line truth;
    // Drawn as 95% ellipses, thinned to as many as can be told apart.
    std::vector<UncertainPoint> ellipses;
  };

  struct Station {
    std::string name;
    Pose2 pose;
  };

  std::string title;
  Occupancy occupancy;
  // Roads and landmarks far from every path are cut off.
  std::vector<Road> roads;
  std::vector<Eigen::Vector2d> landmarks;
  std::vector<Vehicle> vehicles;
  std::vector<Station> stations;
};

// Writes a PNG.
absl::Status WriteMapPicture(const std::string& path, const MapPicture& picture);

}  // namespace driftless
