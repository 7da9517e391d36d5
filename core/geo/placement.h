// Carries a layer's points from its own coordinate system into the map's frame.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/geo/projection.h"

class OGRSpatialReference;

namespace driftless {

// Both ways of placing move `points` in place. If they are on the Earth and the map has no
// projection, it becomes the UTM zone of their middle.
class Placement {
 public:
  // `stated_system` is as in LayerHints.
  static absl::StatusOr<Placement> For(std::shared_ptr<const Projection> projection,
                                       const std::string& stated_system);

  // A map without a projection takes the stated system, or else `source`, if a map can have it.
  void PreferOwnSystem(const OGRSpatialReference* source);

  // The points are longitude and latitude, in that order.
  absl::Status PlaceLonLat(std::span<Eigen::Vector2d* const> points);

  // The points are in the stated system, or else in `source`. If that is null or not on the Earth
  // they are in the map's frame already, and are refused if they look like degrees or like those of
  // another projection.
  absl::Status Place(const OGRSpatialReference* source, std::span<Eigen::Vector2d* const> points);

  bool has_stated_system() const { return stated_ != nullptr; }
  // The length of the stated system's unit, or 1.
  double metres_per_unit() const;
  const std::shared_ptr<const Projection>& projection() const { return projection_; }
  // Of what has been converted and assumed.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  absl::Status CheckFitsMap(std::span<Eigen::Vector2d* const> points);
  absl::Status Project(std::span<Eigen::Vector2d* const> points, const std::string& source_name);
  void Note(std::string note);

  std::shared_ptr<const Projection> projection_;
  // An empty one stands for the map's frame.
  std::shared_ptr<OGRSpatialReference> stated_;
  std::vector<std::string> notes_;
};

}  // namespace driftless
