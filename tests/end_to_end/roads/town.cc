#include "tests/end_to_end/roads/town.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace driftless::harness {
namespace {

std::string Wkt(const Points& points) {
  return absl::StrJoin(points, ",", [](std::string* out, const Eigen::Vector2d& point) {
    absl::StrAppend(out, point.x(), " ", point.y());
  });
}

}  // namespace

RoadTable& RoadTable::Line(const Points& points, double width, bool one_way) {
  absl::StrAppend(&csv_, "\"LINESTRING(", Wkt(points), ")\",", width, one_way ? ",yes\n" : ",no\n");
  return *this;
}

RoadTable& RoadTable::Box(const Eigen::Vector2d& low, const Eigen::Vector2d& high) {
  absl::StrAppend(&csv_, "\"POLYGON((",
                  Wkt({low, {high.x(), low.y()}, high, {low.x(), high.y()}, low}), "))\",,\n");
  return *this;
}

RoadTable& RoadTable::Town(const Eigen::Vector2d& shift) {
  const auto junction = [&](int column, int row) -> Eigen::Vector2d {
    const Eigen::Vector2d error(std::sin(7.0 * column + 3 * row),
                                std::cos(5.0 * column + 11 * row));
    return 100 * Eigen::Vector2d(column, row) + 0.7 * error + shift;
  };
  for (int column = 0; column <= 4; ++column) {
    for (int row = 0; row <= 3; ++row) {
      if (column < 4) Line({junction(column, row), junction(column + 1, row)});
      if (row < 3) Line({junction(column, row), junction(column, row + 1)});
    }
  }
  return *this;
}

Points TownTour() {
  return {{20, 0},    {200, 0},   {200, 100}, {400, 100}, {400, 300}, {300, 300},
          {300, 200}, {100, 200}, {100, 300}, {0, 300},   {0, 80}};
}

sim::Route KeepRight(const Points& corners, double right, double speed, double radius) {
  Points lane;
  for (size_t i = 0; i < corners.size(); ++i) {
    const size_t in = std::max<size_t>(i, 1);
    const size_t out = std::min(i + 1, corners.size() - 1);
    const Eigen::Vector2d a = Perpendicular(corners[in] - corners[in - 1]).normalized();
    const Eigen::Vector2d b = Perpendicular(corners[out] - corners[out - 1]).normalized();
    lane.emplace_back(corners[i] - right * (a + b) / (1 + a.dot(b)));
  }
  return sim::Route::Through(lane, speed, radius);
}

sim::Vehicle TownCar(const Points& corners) {
  return {.name = "car",
          .route = KeepRight(corners, 1.2, /*speed=*/10, /*radius=*/7),
          .period = 0.2,
          .odometer = sim::Odometer{},
          .start_pose = sim::StatedPose{.sigma = 0.3}};
}

RoadRuns RunOnRoads(const RoadTrial& trial) {
  TestServer server;
  const sim::Simulation simulation({.world = trial.world, .vehicles = {trial.vehicle}});
  const Truth truth = TruthOf(simulation, 0);
  RoadRuns runs;
  for (int seed = 1; seed <= trial.seeds; ++seed) {
    const std::string map = server.NewMap();
    if (!trial.csv.empty()) server.UploadRoads(map, "roads.csv", trial.csv, trial.options);
    MemoryRecording recording(*simulation.Record(0, seed));
    if (trial.edit) trial.edit(recording.measurements());
    const Replayed replayed =
        server.Replay({&recording}, ReplaySettings{.map = map, .with_covariance = true});
    const VehicleRun& run = replayed.vehicles[0];
    runs.live.Add(run.live, truth);
    runs.last.push_back(PoseOf(run.live.back().map_from_body()));
    runs.final.Add(run.final, truth);
    runs.end.Add(std::span(run.live).last(100), truth);
  }
  return runs;
}

}  // namespace driftless::harness
