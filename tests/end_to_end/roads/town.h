// Drives through a mapped town, for the tests of the road prior.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "client/sim/simulation.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {

using Points = std::vector<Eigen::Vector2d>;

// A road layer in the map's frame, as CSV.
class RoadTable {
 public:
  RoadTable& Line(const Points& points, double width = 6, bool one_way = false);
  RoadTable& Box(const Eigen::Vector2d& low, const Eigen::Vector2d& high);
  // Streets along every multiple of 100 m from the origin to (400, 300), moved by `shift`. Each
  // junction is drawn up to a metre from where it is.
  RoadTable& Town(const Eigen::Vector2d& shift = Eigen::Vector2d::Zero());

  const std::string& csv() const { return csv_; }

 private:
  std::string csv_ = "WKT,width,oneway\n";
};

// 1.5 km through the town, by its junctions.
Points TownTour();

// From corner to corner, `right` metres to the right of the lines between them.
sim::Route KeepRight(const Points& corners, double right, double speed, double radius);

// A car on wheel odometry that knows where it starts, and keeps to its lane.
sim::Vehicle TownCar(const Points& corners);

struct RoadRuns {
  Accuracy live;
  Accuracy final;
  // The last 100 poses of each run.
  Accuracy end;
  // The last reply of each run.
  std::vector<Pose2> last;
};

struct RoadTrial {
  sim::Vehicle vehicle;
  // No layer if empty.
  std::string csv;
  v1::RoadLayerOptions options;
  // Changes the measurements before they are sent.
  std::function<void(std::vector<v1::Measurement>&)> edit;
  sim::World world;
  int seeds = 8;
};

RoadRuns RunOnRoads(const RoadTrial& trial);

}  // namespace driftless::harness
