// Between latitude and longitude and a map's frame, whose x is grid east and y grid north.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless {

// Degrees on WGS 84.
struct LatLon {
  double latitude = 0;
  double longitude = 0;
};

// A point of the map as it lies on the Earth.
struct GeoPoint {
  LatLon position;
  // Radians counter-clockwise from true east to the map's x axis, so that
  // yaw from true east = yaw in the map + convergence.
  double convergence = 0;
  // Map metres per ground metre.
  double scale = 1;
};

// InvalidArgument unless `point` is on the globe.
absl::Status CheckLatLon(const LatLon& point);

// Anything richer than a code such as EPSG:32632, as a PROJ string is, can name files.
absl::Status CheckAuthorityCode(absl::string_view name);

// One projected coordinate system. It serves a map beyond the edge of its zone and across the
// equator, so that coordinates stay continuous. Threads may share it; a call takes microseconds.
class Projection {
 public:
  // `name` is an authority and a code, such as "EPSG:32632". InvalidArgument unless it is known,
  // projected, in metres and close to true scale.
  static absl::StatusOr<std::shared_ptr<const Projection>> Named(absl::string_view name);

  // The UTM zone that holds `point`, or the polar stereographic system past UTM's latitudes.
  static absl::StatusOr<std::shared_ptr<const Projection>> UtmAround(const LatLon& point);

  ~Projection();

  // What Named takes.
  const std::string& name() const;

  // InvalidArgument for a point that cannot belong to this map. The message says if latitude and
  // longitude look swapped.
  absl::StatusOr<Eigen::Vector2d> ToMap(const LatLon& point) const;

  // Whether `point` lies where ToMap could have put it.
  bool Covers(const Eigen::Vector2d& point) const;

  // InvalidArgument where the coordinate system is undefined.
  absl::StatusOr<GeoPoint> FromMap(const Eigen::Vector2d& point) const;

 private:
  struct Impl;
  explicit Projection(std::unique_ptr<Impl> impl);
  static absl::StatusOr<std::unique_ptr<Impl>> Load(absl::string_view name);

  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless
