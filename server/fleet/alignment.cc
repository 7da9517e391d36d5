#include "server/fleet/alignment.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/geometry/rigid_fit.h"
#include "core/geometry/status.h"
#include "core/revision/edits.h"

namespace driftless::server {
namespace {

using ControlPoints = std::vector<AlignmentRequest::ControlPoint>;

// Points closer together than this many metres give no heading.
constexpr double kLeastControlSpan = 0.5;

// The corners of the box that holds the map, as they lie on the Earth.
absl::StatusOr<ControlPoints> CornersOf(const RevisionContent& content, const Projection& system) {
  Eigen::Vector2d least = Eigen::Vector2d::Constant(INFINITY);
  Eigen::Vector2d most = -least;
  const auto include = [&](const Eigen::Vector2d& point) {
    least = least.cwiseMin(point - Eigen::Vector2d::Ones());
    most = most.cwiseMax(point + Eigen::Vector2d::Ones());
  };
  for (const PublishedSubmap& submap : content.submaps) include(submap.centre());
  for (const PublishedLandmark& landmark : content.landmarks) include(landmark.position());
  if (content.roads) {
    for (const RoadLine& line : content.roads->lines()) std::ranges::for_each(line.points, include);
    for (const GroundEdge& edge : content.roads->ground()) include(edge.from);
  }
  if (!least.allFinite())
    return BadField("control_points", "are needed, since the map holds nothing to convert");
  ControlPoints corners;
  for (const double x : {least.x(), most.x()}) {
    for (const double y : {least.y(), most.y()}) {
      DRIFTLESS_ASSIGN_OR_RETURN(const GeoPoint point, system.FromMap({x, y}));
      corners.push_back({{x, y}, point.position});
    }
  }
  return corners;
}

// `system` becomes the UTM zone of the first geographic point, if it is null.
absl::StatusOr<Alignment> Fit(const ControlPoints& points,
                              std::shared_ptr<const Projection>& system) {
  std::vector<Eigen::Vector2d> from;
  std::vector<Eigen::Vector2d> to;
  double span = 0;
  for (const auto& [present, wanted] : points) {
    from.push_back(present);
    span = std::max(span, (present - from.front()).norm());
    const LatLon* const geographic = std::get_if<LatLon>(&wanted);
    if (geographic && !system) {
      DRIFTLESS_ASSIGN_OR_RETURN(system, Projection::UtmAround(*geographic));
    }
    DRIFTLESS_ASSIGN_OR_RETURN(to.emplace_back(), geographic ? system->ToMap(*geographic)
                                                             : std::get<Eigen::Vector2d>(wanted));
  }
  if (span < kLeastControlSpan)
    return BadField("control_points", "must be two or more, and not all in one place");
  Alignment alignment{FitRigid(from, to)};
  for (size_t i = 0; i < from.size(); ++i) {
    alignment.largest_residual =
        std::max(alignment.largest_residual, (alignment.new_from_old * from[i] - to[i]).norm());
  }
  return alignment;
}

}  // namespace

absl::StatusOr<Alignment> Align(const AlignmentRequest& request, Projections& projections,
                                RevisionContent& content) {
  if (!content.datum)
    return absl::FailedPreconditionError("the map is empty, and has no frame yet");
  DRIFTLESS_ASSIGN_OR_RETURN(const auto old_system, projections.Named(content.coordinate_system));
  std::shared_ptr<const Projection> system = request.projection ? request.projection : old_system;
  ControlPoints points = request.control_points;
  if (points.empty() && !request.new_from_old && old_system &&
      system->name() != old_system->name()) {
    DRIFTLESS_ASSIGN_OR_RETURN(points, CornersOf(content, *old_system));
  }
  Alignment alignment{request.new_from_old.value_or(Pose2{})};
  if (!points.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(alignment, Fit(points, system));
  }
  if (!(alignment.largest_residual <= request.max_residual)) {
    return BadField("max_residual",
                    absl::StrFormat("is %g m, and the best rigid motion leaves a point %.2f m out",
                                    request.max_residual, alignment.largest_residual));
  }
  if (!alignment.new_from_old.vector().isZero(0)) Move(content, alignment.new_from_old);
  content.coordinate_system = system ? system->name() : "";
  return alignment;
}

}  // namespace driftless::server
