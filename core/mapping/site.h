// The bias map with all its sources of evidence: everything about a map that follows from its
// inputs. map.h describes the methods.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/trajectories.h"
#include "core/mapping/fixes/fix_source.h"
#include "core/mapping/frozen_error.h"
#include "core/mapping/landmarks/landmark_source.h"
#include "core/mapping/map.h"
#include "core/mapping/roads/road_source.h"
#include "core/mapping/scans/scan_source.h"
#include "core/mapping/sightings/sighting_source.h"
#include "core/mapping/sparsifier.h"

namespace driftless {

class Map::Site {
 public:
  explicit Site(const MapOptions& options);

  void AddSession(const SessionInfo& info);
  void Add(const Keyframe& keyframe);
  void EndSession(SessionId id);
  void SetSurveyedLandmarks(const std::vector<Landmark>& landmarks);
  void SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options);
  void SetFrozen(bool frozen);
  void Mute(SessionId id) { muted_.insert(id); }

  // Lets the sources search, and solves.
  void Search(bool hurried);
  void Optimize();
  std::vector<Correction> TakeCorrections();
  std::optional<Correction> CorrectionFor(SessionId id);

  absl::StatusOr<std::vector<TrajectoryPose>> Trajectory(SessionId id, bool with_covariance);
  OccupancyGrid Occupancy(int max_side) const { return scans_.Occupancy(max_side); }
  std::vector<Landmark> Landmarks();
  PoseGraph ToPoseGraph();
  std::shared_ptr<const RoadNetwork> roads() const { return roads_.network(); }
  MapStatistics statistics() const;

  void Fields(Archive& archive);

 private:
  // Where an open session has got to.
  struct Head {
    AnchorId anchor;
    int64_t last_sequence = 0;
    absl::Time time;
    bool has_news = true;
    // The session has been in the map's frame at some time.
    bool was_placed = false;

    void Fields(auto& archive) { archive(anchor, last_sequence, time, has_news, was_placed); }
  };

  Correction Correct(Head& head);
  Eigen::Matrix3d UnmodelledError(AnchorId anchor) const;
  int64_t ConstraintCount() const;

  MapOptions options_;
  BiasMap biases_;
  Trajectories trajectories_{&biases_};
  FixSource fixes_{&biases_};
  SightingSource sightings_{&biases_, &trajectories_};
  LandmarkSource landmarks_{&biases_};
  ScanSource scans_{&biases_};
  RoadSource roads_{&biases_};
  // In the order in which they search: the cheap and sure evidence narrows the search for the rest.
  std::vector<ConstraintSource*> sources_ = {&fixes_, &sightings_, &landmarks_, &scans_, &roads_};
  Sparsifier sparsifier_{&biases_};
  std::optional<FrozenError> frozen_error_;

  std::vector<SessionId> sessions_;
  std::set<SessionId> muted_;
  std::map<SessionId, Head> heads_;
  std::vector<SessionId> ending_;
  int64_t corrected_revision_ = 0;
  bool retirement_waits_ = false;
  // Visitors' constraints come and go, and are no part of a frozen map.
  int64_t frozen_constraints_ = 0;
};

}  // namespace driftless
