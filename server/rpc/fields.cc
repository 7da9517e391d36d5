#include "server/rpc/fields.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "core/geometry/vertical.h"
#include "core/table/text.h"
#include "server/ops/limits.h"

namespace driftless::server {
namespace {

// A quaternion printed to two decimals still passes.
constexpr double kQuaternionTolerance = 0.01;
// The determinant of a matrix of correlations is 1 for independent errors and 0 for a singular one.
constexpr double kMinCorrelationDeterminant = 1e-9;
// What rounding to single precision can do to that of a singular one.
constexpr double kCorrelationRounding = 1e-5;

absl::Status CheckVariance(absl::string_view field, double variance) {
  return CheckRange(field, variance, kMinSigma * kMinSigma, kMaxSigma * kMaxSigma);
}

absl::Status CheckPositionVariances(double xx, double yy) {
  DRIFTLESS_RETURN_IF_ERROR(CheckVariance("covariance.xx", xx));
  return CheckVariance("covariance.yy", yy);
}

// Not finite if `ab` is not, or if it is nonzero beside a zero variance.
double Correlation(double ab, double aa, double bb) {
  return ab == 0 ? 0 : ab / std::sqrt(aa * bb);
}

// The least principal minor of the correlations: positive just if the matrix is positive definite.
double LeastMinor(const v1::PoseCovariance& c) {
  const double p = Correlation(c.xy(), c.xx(), c.yy());
  const double q = Correlation(c.xyaw(), c.xx(), c.yawyaw());
  const double r = Correlation(c.yyaw(), c.yy(), c.yawyaw());
  const double determinant = 1 + 2 * p * q * r - p * p - q * q - r * r;
  if (!std::isfinite(determinant)) return -1;
  return std::min({determinant, 1 - p * p, 1 - q * q, 1 - r * r});
}

absl::Status NotPositiveDefinite(absl::string_view field) {
  return BadField(field, "is not positive definite");
}

absl::StatusOr<Eigen::Matrix3d> ReadRotation(const v1::Quaternion& q) {
  const Eigen::Vector3d axis(q.x(), q.y(), q.z());
  const double squared = axis.squaredNorm() + q.w() * q.w();
  if (!(std::abs(std::sqrt(squared) - 1) <= kQuaternionTolerance)) {
    return BadField("rotation",
                    absl::StrCat("must be a unit quaternion, but has length ", std::sqrt(squared)));
  }
  Eigen::Matrix3d cross;
  cross << 0, -axis.z(), axis.y(), axis.z(), 0, -axis.x(), -axis.y(), axis.x(), 0;
  return Eigen::Matrix3d(Eigen::Matrix3d::Identity() +
                         2 / squared * (q.w() * cross + cross * cross));
}

}  // namespace

absl::Status Within(absl::string_view field, const absl::Status& status) {
  if (!absl::IsInvalidArgument(status)) return status;
  const std::string inner = FieldOf(status);
  return BadField(absl::StrCat(field, field.empty() || inner.empty() ? "" : ".", inner),
                  status.message());
}

absl::Status CheckRange(absl::string_view field, double value, double least, double most) {
  if (value >= least && value <= most) return absl::OkStatus();
  if (!std::isfinite(value)) return BadField(field, absl::StrCat("must be finite, but is ", value));
  return BadField(field, absl::StrCat("must be from ", least, " to ", most, ", but is ", value));
}

absl::Status CheckMagnitude(absl::string_view field, double value, double most) {
  return CheckRange(field, value, -most, most);
}

absl::StatusOr<int> ReadLevel(absl::string_view field, int level) {
  DRIFTLESS_RETURN_IF_ERROR(CheckMagnitude(field, level, kHighestLevel));
  return level;
}

absl::Status CheckCount(absl::string_view field, int64_t count, int64_t most) {
  if (count <= most) return absl::OkStatus();
  return BadField(field, absl::StrCat("may hold ", most, " at most, but holds ", count));
}

absl::Status CheckName(absl::string_view field, absl::string_view name, int max_bytes) {
  if (std::ssize(name) > max_bytes) {
    return BadField(field, absl::StrCat("is longer than ", max_bytes, " bytes"));
  }
  if (std::ranges::any_of(name, absl::ascii_iscntrl) || HasUnicodeControl(name)) {
    return BadField(field, "holds a control character");
  }
  return absl::OkStatus();
}

absl::Status CheckMapName(absl::string_view field, absl::string_view name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  if (!name.empty() && name.size() <= kMaxMapNameBytes && absl::ascii_isalnum(name.front()) &&
      std::ranges::all_of(name, allowed)) {
    return absl::OkStatus();
  }
  return BadField(field, absl::StrCat("a map's name is 1 to ", kMaxMapNameBytes,
                                      " ASCII letters, digits, '-', '_' and '.', and begins with "
                                      "a letter or digit"));
}

absl::StatusOr<Eigen::Vector2d> ReadPoint(absl::string_view field, const v1::Point2& point,
                                          double reach) {
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("x", point.x(), reach)));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("y", point.y(), reach)));
  return Eigen::Vector2d(point.x(), point.y());
}

absl::StatusOr<Pose2> ReadPose(absl::string_view field, const v1::Pose2& pose, double reach) {
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("x", pose.x(), reach)));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("y", pose.y(), reach)));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("yaw", pose.yaw(), kMaxAngle)));
  return Pose2{pose.x(), pose.y(), WrapAngle(pose.yaw())};
}

absl::StatusOr<Mount> ReadPose(absl::string_view field, const v1::Pose3& pose, double reach) {
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("x", pose.x(), reach)));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("y", pose.y(), reach)));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckMagnitude("z", pose.z(), reach)));
  Mount mount{.translation = {pose.x(), pose.y(), pose.z()}};
  if (pose.has_rotation()) {
    DRIFTLESS_ASSIGN_OR_RETURN(mount.rotation, Within(field, ReadRotation(pose.rotation())));
  }
  return mount;
}

absl::StatusOr<UncertainPoint> ReadPoint(absl::string_view field, const v1::UncertainPoint& point,
                                         double reach) {
  UncertainPoint read;
  DRIFTLESS_ASSIGN_OR_RETURN(read.mean, Within(field, ReadPoint("mean", point.mean(), reach)));
  const v1::PointCovariance& c = point.covariance();
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckPositionVariances(c.xx(), c.yy())));
  read.covariance << c.xx(), c.xy(), c.xy(), c.yy();
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckCorrelation("covariance", read.covariance)));
  return read;
}

absl::StatusOr<UncertainPose> ReadPose(absl::string_view field, const v1::UncertainPose& pose,
                                       double reach) {
  UncertainPose read;
  DRIFTLESS_ASSIGN_OR_RETURN(read.mean, Within(field, ReadPose("mean", pose.mean(), reach)));
  const v1::PoseCovariance& c = pose.covariance();
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckPositionVariances(c.xx(), c.yy())));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckVariance("covariance.yawyaw", c.yawyaw())));
  if (LeastMinor(c) < kMinCorrelationDeterminant) {
    return Within(field, NotPositiveDefinite("covariance"));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(read.covariance, ReadSemiDefinite(field, c, kMaxSigma * kMaxSigma));
  return read;
}

absl::StatusOr<Eigen::Matrix3d> ReadSemiDefinite(absl::string_view field,
                                                 const v1::PoseCovariance& covariance,
                                                 double max_variance) {
  const v1::PoseCovariance& c = covariance;
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckRange("xx", c.xx(), 0, max_variance)));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckRange("yy", c.yy(), 0, max_variance)));
  DRIFTLESS_RETURN_IF_ERROR(Within(field, CheckRange("yawyaw", c.yawyaw(), 0, max_variance)));
  if (LeastMinor(c) < -kCorrelationRounding) {
    return BadField(field, "is not positive semi-definite");
  }
  Eigen::Matrix3d matrix;
  matrix << c.xx(), c.xy(), c.xyaw(), c.xy(), c.yy(), c.yyaw(), c.xyaw(), c.yyaw(), c.yawyaw();
  return matrix;
}

absl::Status CheckCorrelation(absl::string_view field, const Eigen::Matrix2d& covariance) {
  const double correlation = Correlation(covariance(0, 1), covariance(0, 0), covariance(1, 1));
  if (1 - correlation * correlation >= kMinCorrelationDeterminant) return absl::OkStatus();
  return NotPositiveDefinite(field);
}

}  // namespace driftless::server
