// The high level: one site, shared by its vehicles. Keyframes go in and corrections come out.
// Deterministic, and not thread-safe.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/landmarks/landmark.h"
#include "core/mapping/biases/map_options.h"
#include "core/mapping/biases/pose_graph.h"
#include "core/roads/road_options.h"
#include "core/scan/occupancy.h"
#include "core/seam/correction.h"
#include "core/seam/keyframe.h"
#include "core/seam/session_info.h"
#include "core/seam/trajectory_pose.h"

namespace driftless {

class Archive;
class RoadNetwork;

struct MapStatistics {
  // What the map holds now.
  int64_t anchors = 0;
  int64_t submaps = 0;
  int64_t landmarks = 0;
  int64_t constraints = 0;
  // Scan and landmark matches since the map was made.
  int64_t closures_accepted = 0;
  int64_t closures_retracted = 0;
};

class Map {
 public:
  explicit Map(const MapOptions& options);
  ~Map();

  // A session is added before its first keyframe and ended after its last.
  void AddSession(const SessionInfo& info);
  void Add(const Keyframe& keyframe);
  void EndSession(SessionId id);

  // Searches and solves. A `hurried` search leaves out the costly attempts to close loops.
  void Search(bool hurried = false);
  // Optimises the whole map to convergence. The cost grows with the map.
  void Optimize();

  // One for each open session that has news.
  std::vector<Correction> TakeCorrections();
  // News or not. Empty unless the session is open and has given a keyframe.
  std::optional<Correction> CorrectionFor(SessionId id);

  // Replaces the surveyed landmarks, which are in the absolute frame.
  void SetSurveyedLandmarks(const std::vector<Landmark>& landmarks);

  // Replaces the roads, which are in the absolute frame.
  void SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options);

  // A frozen map localizes vehicles and learns nothing from them.
  void SetFrozen(bool frozen);

  // Ignores the evidence in the session's keyframes from now on. It keeps its path, and so still
  // has a trajectory and corrections.
  void Mute(SessionId id);

  // Every pose and scan that the session's keyframes have brought. NotFound for an unknown one.
  absl::StatusOr<std::vector<TrajectoryPose>> Trajectory(SessionId id, bool with_covariance);

  // What lies in the map's frame. Cells grow as needed to keep each side within `max_side` cells.
  OccupancyGrid Occupancy(int max_side) const;
  std::vector<Landmark> Landmarks();

  PoseGraph ToPoseGraph();
  // Null if there are none.
  std::shared_ptr<const RoadNetwork> roads() const;

  MapStatistics statistics() const;

  // The archive needs a blob store, which must outlive the map. Read into a new map with the same
  // options.
  void Fields(Archive& archive);

 private:
  class Site;

  std::unique_ptr<Site> site_;
};

}  // namespace driftless
