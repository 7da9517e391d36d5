#include "core/table/plausibility.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/geometry/pose2.h"
#include "core/table/text.h"

namespace driftless {

absl::Status CheckRadians(Table& table, Column column, bool may_wind) {
  // A full turn, and room for its rounding.
  constexpr double kTurn = 2 * kPi + 0.02;
  // Fewer are stray values, which the server refuses one by one.
  constexpr double kTellingShare = 0.1;
  if (!table.Has(column) || table.header().StatesUnit(column)) return absl::OkStatus();
  std::vector<double> angles = table.Sample(column);
  // What is beyond two turns in degrees too is just wrong.
  std::erase_if(angles, [](double angle) { return !(std::abs(angle) <= 720); });
  const auto beyond = std::ranges::count_if(angles, [](double a) { return std::abs(a) > kTurn; });
  if (beyond <= kTellingShare * angles.size()) return absl::OkStatus();
  const auto leaps = [](double from, double to) { return std::abs(to - from) > kPi; };
  if (may_wind && std::abs(angles[0]) <= kTurn &&
      std::ranges::adjacent_find(angles, leaps) == angles.end()) {
    return absl::OkStatus();
  }
  return FileError(
      table.path(),
      absl::StrCat(NameOf(column), " reaches ",
                   std::ranges::max(angles, {}, [](double angle) { return std::abs(angle); }),
                   ", which is beyond a turn in radians. If it is in degrees, give ",
                   table.header().Flag(column, column, "deg"), "; if not, the same with [rad]"));
}

absl::Status CheckOnGlobe(Table& table) {
  std::vector<Eigen::Vector2d> points = SamplePoints(table, Column::kLongitude, Column::kLatitude);
  std::erase_if(points,
                [](const Eigen::Vector2d& point) { return !point.allFinite() || point.isZero(0); });
  const size_t given = points.size();
  std::erase_if(points, [](const Eigen::Vector2d& point) {
    return std::abs(point.x()) <= 180 && std::abs(point.y()) <= 90;
  });
  if (2 * points.size() <= given) return absl::OkStatus();
  const Header& header = table.header();
  const bool swapped = std::abs(points[0].x()) <= 90 && std::abs(points[0].y()) <= 180;
  return FileError(
      table.path(),
      absl::StrCat(
          "latitude ", points[0].y(), ", longitude ", points[0].x(), " is not on the globe. ",
          swapped
              ? absl::StrCat("If they are swapped, give ",
                             header.Flag(Column::kLatitude, Column::kLongitude), " ",
                             header.Flag(Column::kLongitude, Column::kLatitude))
              : absl::StrCat(
                    "If they are not in degrees, state ddmm, e7 or semicircles for each, as with ",
                    header.Flag(Column::kLatitude, Column::kLatitude, "ddmm"))));
}

std::vector<Eigen::Vector2d> SamplePoints(Table& table, Column x, Column y) {
  const std::vector<double> xs = table.Sample(x);
  const std::vector<double> ys = table.Sample(y);
  std::vector<Eigen::Vector2d> points(std::min(xs.size(), ys.size()));
  for (size_t i = 0; i < points.size(); ++i) points[i] = {xs[i], ys[i]};
  return points;
}

double ExtentAsDegrees(std::span<const Eigen::Vector2d> points) {
  if (points.empty()) return INFINITY;
  Eigen::Vector2d least = points[0];
  Eigen::Vector2d most = points[0];
  for (const Eigen::Vector2d& point : points) {
    // Either may come first.
    if (!(point.cwiseAbs().maxCoeff() <= 180 && point.cwiseAbs().minCoeff() <= 90)) return INFINITY;
    least = least.cwiseMin(point);
    most = most.cwiseMax(point);
  }
  return (most - least).maxCoeff();
}

bool DistancesAgree(std::span<const Eigen::Vector2d> grid,
                    std::span<const Eigen::Vector2d> lon_lat) {
  // On a sphere, which is good to 0.7%. No grid in use is off by more than another 1%.
  constexpr double kMetresPerDegree = 111'195;
  constexpr double kScaleTolerance = 0.03;
  // Metres: degrees are often rounded to five decimals.
  constexpr double kRounding = 2;
  std::optional<size_t> first;
  double on_grid = 0;
  double on_ground = 0;
  double slack = 0;
  for (size_t i = 0; i < grid.size(); ++i) {
    if (!grid[i].allFinite() || !lon_lat[i].allFinite() || lon_lat[i].isZero(0)) continue;
    if (!first) first = i;
    const Eigen::Vector2d step = lon_lat[i] - lon_lat[*first];
    const double latitude = (lon_lat[i].y() - step.y() / 2) * kPi / 180;
    on_ground +=
        kMetresPerDegree * std::hypot(std::remainder(step.x(), 360) * std::cos(latitude), step.y());
    on_grid += (grid[i] - grid[*first]).norm();
    if (i != first) slack += kRounding;
  }
  return std::abs(on_grid - on_ground) <= slack + kScaleTolerance * on_ground;
}

}  // namespace driftless
