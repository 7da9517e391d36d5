// Checked reading of the fields that requests share. Each function fails with BadField, whose path
// starts at `field`.
#pragma once

#include <Eigen/Core>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/geometry/uncertain.h"
#include "core/scan/scan.h"
#include "driftless/v1/geometry.pb.h"

namespace driftless::server {

// Metres. Past the coordinates of every projected system.
inline constexpr double kMaxCoordinate = 1e8;
// Metres from a vehicle to anything that it senses.
inline constexpr double kMaxRange = 1e4;
// Radians. A heading that is never wrapped stays below this for years.
inline constexpr double kMaxAngle = 1e7;
// Radians. Past this a beam's or a bearing's angle is in degrees.
inline constexpr double kMaxSweepAngle = 4 * kPi;
// The sigmas that double precision can still combine in one problem, in metres or radians.
inline constexpr double kMinSigma = 1e-6;
inline constexpr double kMaxSigma = 1e4;

// Puts `field` in front of the path of an InvalidArgument error. Any other status is unchanged.
absl::Status Within(absl::string_view field, const absl::Status& status);

template <typename T>
absl::StatusOr<T> Within(absl::string_view field, absl::StatusOr<T> result) {
  if (result.ok()) return result;
  return Within(field, result.status());
}

absl::Status CheckRange(absl::string_view field, double value, double least, double most);
absl::Status CheckMagnitude(absl::string_view field, double value, double most);
absl::Status CheckCount(absl::string_view field, int64_t count, int64_t most);
absl::StatusOr<int> ReadLevel(absl::string_view field, int level);
// Text of a bounded length, without control characters, bidirectional ones included. It may be
// empty.
absl::Status CheckName(absl::string_view field, absl::string_view name, int max_bytes);
absl::Status CheckMapName(absl::string_view field, absl::string_view name);

// `reach` bounds each coordinate.
absl::StatusOr<Eigen::Vector2d> ReadPoint(absl::string_view field, const v1::Point2& point,
                                          double reach);
absl::StatusOr<Pose2> ReadPose(absl::string_view field, const v1::Pose2& pose, double reach);
absl::StatusOr<Mount> ReadPose(absl::string_view field, const v1::Pose3& pose, double reach);

// Their covariances must be positive definite.
absl::StatusOr<UncertainPoint> ReadPoint(absl::string_view field, const v1::UncertainPoint& point,
                                         double reach);
absl::StatusOr<UncertainPose> ReadPose(absl::string_view field, const v1::UncertainPose& pose,
                                       double reach);

// Variances may be zero or, up to `max_variance`, anything above.
absl::StatusOr<Eigen::Matrix3d> ReadSemiDefinite(absl::string_view field,
                                                 const v1::PoseCovariance& covariance,
                                                 double max_variance);

// Whether two errors are so far from fully correlated that their covariance can be inverted.
absl::Status CheckCorrelation(absl::string_view field, const Eigen::Matrix2d& covariance);

}  // namespace driftless::server
