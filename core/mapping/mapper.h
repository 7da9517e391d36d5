// The high level: estimates the biases of a site's vehicles. It starts from a revision or from
// nothing; keyframes go in, and corrections and the next revision come out.
//
// What the base revision holds does not move. Vehicles are tied to it as they are to a fix.
// Deterministic, and not thread-safe.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/mapping/biases/map_options.h"
#include "core/mapping/biases/pose_graph.h"
#include "core/revision/revision.h"
#include "core/scan/occupancy.h"
#include "core/seam/keyframe.h"
#include "core/seam/session_info.h"
#include "core/seam/traffic.h"
#include "core/seam/trajectory_pose.h"

namespace driftless {

class Archive;

struct MapStatistics {
  // Of the mapper's own graph.
  int64_t anchors = 0;
  int64_t constraints = 0;
  // The base revision's too.
  int64_t submaps = 0;
  int64_t landmarks = 0;
  // Scan and landmark matches since the mapper was made.
  int64_t closures_accepted = 0;
  int64_t closures_retracted = 0;

  void Fields(auto& archive) {
    archive(anchors, constraints, submaps, landmarks, closures_accepted, closures_retracted);
  }
};

class Mapper {
 public:
  // A `frozen` mapper localizes vehicles in its base, and learns nothing from them.
  explicit Mapper(const MapOptions& options, std::shared_ptr<const Revision> base = nullptr,
                  bool frozen = false);
  ~Mapper();

  // A session is added before its first keyframe and ended after its last.
  void AddSession(const SessionInfo& info);
  void Add(const Keyframe& keyframe);
  // For a vehicle whose observers' keyframes go to another mapper.
  void Add(SessionId session, const SightedFix& sighted);
  void EndSession(SessionId id);
  // Ignores the evidence in the session's keyframes from now on. It keeps its path, and so still
  // has a trajectory and corrections.
  void Mute(SessionId id);

  // Searches and solves. A `hurried` search leaves out the costly attempts to close loops.
  void Search(bool hurried = false);
  // Optimises the whole map to convergence. The cost grows with the map.
  void Optimize();

  // One for each open session that has news.
  std::vector<Correction> TakeCorrections();
  // News or not. Empty unless the session is open and has given a keyframe.
  std::optional<Correction> CorrectionFor(SessionId id);

  // These replace a layer, which is in the absolute frame. A revision's are changed by editing it.
  // With `match_learnt`, a survey is looked for among the landmarks that the map has already.
  void SetSurveyedLandmarks(const std::vector<Landmark>& landmarks, bool match_learnt = true);
  void SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options);

  // Holds the solution still where it is, or lets it go. Only journals of format 1 ask for this.
  void SetFrozenInPlace(bool frozen);
  bool was_frozen_in_place() const;

  // The base with all that this mapper has added to the map's frame, but no coordinate system. It
  // changes nothing. The bodies of new submaps are the mapper's, and last as long as its blob
  // store. Their ids count from `first_id`.
  RevisionContent Publish(int64_t first_id);
  // For each open session, the keyframe with which another mapper carries its chain on.
  std::vector<Keyframe> Continuations();

  bool Has(SessionId id) const;
  std::vector<SessionInfo> Sessions() const;
  // Every pose and scan that the session's keyframes have brought. Unavailable if the blob store
  // fails.
  absl::StatusOr<TrajectoryPiece> Trajectory(SessionId id, bool with_covariance);

  // What lies in the map's frame. Cells grow as needed to keep each side within `max_side` cells.
  // DrawSubmaps describes `cell_size` and `level`.
  OccupancyGrid Occupancy(int max_side, double cell_size = 0, std::optional<int> level = {}) const;
  // Their bodies are as for Publish.
  std::vector<PublishedSubmap> Submaps() const;
  // From the lowest.
  std::vector<int> Levels() const;
  std::vector<Landmark> Landmarks();
  PoseGraph ToPoseGraph();
  // Null if there are none.
  std::shared_ptr<const RoadNetwork> roads() const;
  MapStatistics statistics() const;

  // That of all the above.
  Datum datum() const;
  // For a mapper without a base, whose result has to take the place of another's: says how its
  // frame lies to that one's origin.
  void set_datum(const Datum& datum);

  // The archive needs a blob store, which must outlive the mapper. Read into a new mapper that was
  // made with the same arguments.
  void Fields(Archive& archive);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace driftless
