// A map as a result: all that localization, a backup or a later release needs, and nothing of how
// it was found. proto/driftless/storage/v2/revision.proto is its stored form.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/geometry/vertical.h"
#include "core/landmarks/landmark.h"
#include "core/roads/road_network.h"
#include "core/scan/place_index.h"
#include "core/scan/submap_matcher.h"
#include "core/seam/datum.h"

namespace driftless {

// The session of submaps that were made from a file.
inline constexpr SessionId kImported{0};

// What is small about a submap, and enough to find it.
struct SubmapOutline {
  // That made it. The viewpoints' anchors are that session's.
  SessionId session{};
  float cell = 0;
  // Without their views. Never empty.
  std::vector<Viewpoint> viewpoints;
  std::vector<PlaceDescriptor> places;

  static SubmapOutline Of(SessionId session, const Submap& submap);

  AnchorId anchor(const Viewpoint& viewpoint) const { return {session, viewpoint.anchor}; }
  const Viewpoint& middle() const { return viewpoints[viewpoints.size() / 2]; }
  // From the middle viewpoint to the furthest, in metres.
  double radius() const;

  void Fields(auto& archive) { archive(session, cell, viewpoints, places); }
};

// The rest of a submap, which is read when it is needed. Both calls give null if it cannot be.
class SubmapBody {
 public:
  virtual ~SubmapBody() = default;
  virtual std::shared_ptr<const Submap> Read() const = 0;
  virtual std::shared_ptr<const SubmapMatcher> Prepare() const;
};

// Submaps and landmarks keep their ids from one revision to the next.
struct PublishedSubmap {
  int64_t id = 0;
  SubmapOutline outline;
  Pose2 map_from_submap;
  std::shared_ptr<const SubmapBody> body;
  // Of the middle viewpoint.
  int level = 0;
  std::optional<double> height;

  Eigen::Vector2d centre() const {
    return map_from_submap * outline.middle().submap_from_anchor.position();
  }
};

struct PublishedLandmark {
  int64_t id = 0;
  // With its whole covariance in the map's frame.
  Landmark landmark;
  // Of its position against its neighbours, along each axis.
  double local_variance = 0;
  bool surveyed = false;
  // That first saw it. Zero if none has.
  SessionId session{};
  // How many passes have seen it, and how many since the last should have and did not.
  int passes = 0;
  int absences = 0;
  // Where it was last seen from.
  Pose2 seen_from;

  const Eigen::Vector2d& position() const { return landmark.position.mean; }
};

// A place where a vehicle's body has been.
struct SpotHeight {
  Eigen::Vector2d position;
  Height height;
  int level = 0;
};

struct RevisionContent {
  // Empty if nothing has given the map a frame yet. There is then no other content either.
  std::optional<Datum> datum;
  std::string coordinate_system;
  std::vector<PublishedSubmap> submaps;
  std::vector<PublishedLandmark> landmarks;
  // Places from which the map was made, about a metre apart, each with its covariance: how far the
  // map around it may be from the truth.
  std::vector<UncertainPose> errors;
  // May be null.
  std::shared_ptr<const RoadNetwork> roads;
  RoadOptions road_options;
  // About two metres apart, wherever a vehicle knew its height.
  std::vector<SpotHeight> heights;
};

// The ids of what is added during one segment of a map's history begin here: those of submaps and
// learnt landmarks, and those of a survey that ends it.
inline int64_t FirstLearntId(int64_t segment) { return segment << 32; }
inline int64_t FirstSurveyId(int64_t segment) {
  return FirstLearntId(segment) + (int64_t{1} << 31);
}

}  // namespace driftless
