#include "core/scan/matcher.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>

namespace driftless {
namespace {

// A point pairs with a surfel up to this many cells of its level away.
constexpr float kPairRadius = 1.5;
// The coarse levels use about this many points.
constexpr size_t kCoarsePoints = 64;
// The robust scale is this many cells of a coarse level. At the finest it follows the residuals.
constexpr double kCoarseScale = 0.6;
constexpr double kFineScaleSigmas = 4;
constexpr double kMinFineScale = 0.3;
// No lidar and no map is better than this many cells.
constexpr double kMinSigmaCells = 0.03;
// The scale at which `fit` counts a point as half on the map is about this many cells.
constexpr double kFitScale = 1;
constexpr int kStepsPerPairing = 3;
constexpr int kMaxFinePairings = 4;
// Pairing again changes nothing once the points have moved by less than this many cells.
constexpr double kSettledCells = 0.1;

// Returns within this many metres share a bias of a centimetre or two that changes with the range,
// which bends a wall. Far returns outvote that, but not in a corridor behind a load. So near ones
// begin to count less when they are a quarter of a scan. Once they are half of it, one from this
// range counts half.
constexpr float kNearRange = 1.5;

// A point on something round says less than one on a wall: its outline shifts with the viewpoint.
constexpr float kRoundWeight = 0.25;
// The variance in radians of a normal's error, as far as it is not removed by a second estimate.
constexpr float kDoubtWithTwoNormals = 0.001;
constexpr float kDoubtWithOneNormal = 0.01;
// On a flat surface the cosine between the two normals is more than this.
constexpr float kFlatAgreement = 0.99;
// The prior starts to give way when the points pull the pose this many sigmas from it.
constexpr double kPriorSigmas = 3;

float HalfWeightRange(const Points& points, const Eigen::Vector2f& sensor) {
  if (points.empty()) return 0;
  const auto x = Eigen::ArrayXf::Map(points.x.data(), points.size()) - sensor.x();
  const auto y = Eigen::ArrayXf::Map(points.y.data(), points.size()) - sensor.y();
  const float near = (x * x + y * y < kNearRange * kNearRange).count();
  return kNearRange * std::clamp(4 * near / points.size() - 1, 0.F, 1.F);
}

// What a point is drawn to. No weight means nothing.
struct Target {
  float x = 0;
  float y = 0;
  float nx = 0;
  float ny = 0;
  float weight = 0;
};

Target NearestTarget(const SurfelGrid& map, int level, const Points& points, size_t i) {
  const int k = map.Nearest(level, points.x[i], points.y[i], points.nx[i], points.ny[i],
                            kPairRadius * map.cell() * (1 << level), 1e-6);
  if (k == SurfelGrid::kNone) return {};
  const Points& surfels = map.surfels().points;
  return {surfels.x[k], surfels.y[k], surfels.nx[k], surfels.ny[k], map.surfels().weight[k]};
}

// A smooth mean of the surfels around. Drawn to the nearest alone, points that were sampled on a
// lattice would lock onto that of earlier scans.
Target BlendedTarget(const SurfelGrid& map, float x, float y) {
  const Points& surfels = map.surfels().points;
  const float per_square = 1 / (kPairRadius * kPairRadius * map.cell() * map.cell());
  Target sum;
  float total = 0;
  float heaviest = 0;
  int nearest = SurfelGrid::kNone;
  map.ForEachNear<2>(0, x, y, [&](int k) {
    const float dx = surfels.x[k] - x;
    const float dy = surfels.y[k] - y;
    const float closeness = std::max(0.0F, 1 - (dx * dx + dy * dy) * per_square);
    const float share = closeness * closeness * map.surfels().weight[k];
    total += share;
    sum.x += share * dx;
    sum.y += share * dy;
    sum.weight += share * map.surfels().weight[k];
    nearest = share > heaviest ? k : nearest;
    heaviest = std::max(heaviest, share);
  });
  if (nearest == SurfelGrid::kNone) return {};
  return {x + sum.x / total, y + sum.y / total, surfels.nx[nearest], surfels.ny[nearest],
          sum.weight / total};
}

Eigen::Matrix3d Unpack(const std::array<float, 6>& m) {
  Eigen::Matrix3d matrix;
  matrix << m[0], m[1], m[2], m[1], m[3], m[4], m[2], m[4], m[5];
  return matrix;
}

// The projection that keeps, of a gradient or a Hessian, the directions that are confirmed.
Eigen::Matrix3d ConfirmedPart(const Eigen::Matrix3d& hessian, const Eigen::Matrix3d& confirmed) {
  // The sums are floats, so the Hessian may be a rounding short of positive definite.
  Eigen::Matrix3d padded = hessian;
  padded.diagonal().array() +=
      1e-5 * hessian.diagonal().array() + 1e-5 * hessian(0, 0) + 1e-5 * hessian(1, 1) + 1e-9;
  const Eigen::Matrix3d root = padded.llt().matrixL();
  const Eigen::Matrix3d whiten = root.inverse();
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> shares;
  shares.computeDirect(whiten * confirmed * whiten.transpose());
  const Eigen::Vector3d keep = (2 * shares.eigenvalues()).cwiseMax(0).cwiseMin(1);
  return root * shares.eigenvectors() * keep.asDiagonal() * shares.eigenvectors().transpose() *
         whiten;
}

// Takes Gauss-Newton steps on fixed pairs. Returns the residuals' standard deviation.
double Descend(const Pairs& pairs, double cell, double scale, const Pose2& prior,
               const Eigen::Matrix3d& prior_information, Match& match) {
  double sigma = 0;
  Eigen::Matrix3d keep;
  for (int step = 0; step < kStepsPerPairing; ++step) {
    const PairSums sums = SumPairs(pairs, match.map_from_body, scale);
    const Eigen::Matrix3d hessian = Unpack(sums.hessian);
    if (step == 0) keep = ConfirmedPart(hessian, Unpack(sums.confirmed));
    // A pose can be fitted to any three pairs, so a few say nothing of the noise.
    sigma = std::max(kMinSigmaCells * cell,
                     std::sqrt((sums.squared_error + 0.1 * scale * scale) / (sums.weight + 0.1)));
    const double precision = 1 / (sigma * sigma);
    match.information = precision * keep * hessian * keep.transpose();
    const Eigen::Vector3d gradient =
        precision * keep * keep * Eigen::Vector3f::Map(sums.gradient.data()).cast<double>();

    const Eigen::Vector3d offset = Difference(match.map_from_body, prior);
    const Eigen::Matrix3d pull = prior_information / (1 + offset.dot(prior_information * offset) /
                                                              (kPriorSigmas * kPriorSigmas));
    const Eigen::Vector3d change =
        (match.information + pull).inverse() * (gradient + pull * offset);
    if (!change.allFinite()) break;
    match.map_from_body = Pose2::FromVector(match.map_from_body.vector() - change);
  }
  return sigma;
}

Misfit MisfitOf(const Pairs& pairs, const Pose2& pose, float scale, double sigma) {
  const Eigen::Matrix2f rotation = pose.rotation().cast<float>();
  const Eigen::Vector2f shift = pose.position().cast<float>();
  Misfit sums = Misfit::Zero();
  Misfit weights = Misfit::Constant(1e-9);
  for (size_t i = 0; i < pairs.x.size(); ++i) {
    const Eigen::Vector2f placed = rotation * Eigen::Vector2f(pairs.x[i], pairs.y[i]) + shift;
    const float across = pairs.nx[i] * (placed.x() - pairs.target_x[i]) +
                         pairs.ny[i] * (placed.y() - pairs.target_y[i]);
    const float damping = 1 + across * across / (scale * scale);
    const float weight = pairs.weight[i] / (damping * damping);
    const int sector = SectorOf(pairs.x[i], pairs.y[i]) * sums.size() / kSectors;
    sums[sector] += weight * across;
    weights[sector] += weight * weight;
  }
  return sums.cwiseQuotient(weights.cwiseSqrt()) / sigma;
}

double RoundShare(const Pairs& pairs, const Pose2& pose) {
  const Eigen::Vector2f ahead = pose.rotation().col(0).cast<float>();
  float all = 1e-9;
  float flat = 0;
  for (size_t i = 0; i < pairs.x.size(); ++i) {
    const float first = ahead.x() * pairs.nx[i] + ahead.y() * pairs.ny[i];
    const float second = ahead.x() * pairs.mx[i] + ahead.y() * pairs.my[i];
    const float information = pairs.weight[i] * (first * first + pairs.roundness[i]);
    const float agreement = pairs.nx[i] * pairs.mx[i] + pairs.ny[i] * pairs.my[i];
    all += information;
    if (pairs.doubt[i] == kDoubtWithTwoNormals && agreement > kFlatAgreement) {
      flat += pairs.weight[i] * first * second;
    }
  }
  return std::clamp(1 - flat / all, 0.0F, 1.0F);
}

}  // namespace

Match Matcher::Refine(const SurfelGrid& map, const Points& points, const UncertainPose& guess) {
  const double cell = map.cell();
  const Eigen::Matrix3d prior = guess.covariance.inverse();
  Match match{.map_from_body = guess.mean};
  if (points.empty()) return match;

  const float half_weight_range = sensor_ ? HalfWeightRange(points, *sensor_) : 0;
  double sigma = 0;
  double scale = cell;
  for (int level = SurfelGrid::kLevels - 1; level > 0; --level) {
    Associate(map, level, points, match.map_from_body, half_weight_range);
    sigma = Descend(pairs_, cell, kCoarseScale * cell * (1 << level), guess.mean, prior, match);
  }
  const double lever = RangeQuantile(points, 0.75);
  for (int pairing = 0; pairing < kMaxFinePairings; ++pairing) {
    const Pose2 before = match.map_from_body;
    Associate(map, 0, points, before, half_weight_range);
    for (int round = 0; round < 2; ++round) {
      scale = std::clamp(kFineScaleSigmas * sigma, kMinFineScale * cell, cell);
      sigma = Descend(pairs_, cell, scale, guess.mean, prior, match);
    }
    const Eigen::Vector3d moved = Difference(match.map_from_body, before);
    if (moved.head<2>().norm() + lever * std::abs(moved.z()) < kSettledCells * cell) break;
  }

  match.misfit = MisfitOf(pairs_, match.map_from_body, scale, sigma);
  match.round_share = RoundShare(pairs_, match.map_from_body);
  for (float& weight : pairs_.weight) weight = weight > 0 ? 1 : 0;
  match.fit = SumPairs(pairs_, match.map_from_body, kFitScale * cell).weight / points.size();
  return match;
}

void Matcher::Associate(const SurfelGrid& map, int level, const Points& points, const Pose2& pose,
                        float half_weight_range) {
  Pairs& pairs = pairs_;
  const auto resize = [&](size_t count) {
    for (std::vector<float>* values :
         {&pairs.x, &pairs.y, &pairs.target_x, &pairs.target_y, &pairs.nx, &pairs.ny, &pairs.mx,
          &pairs.my, &pairs.roundness, &pairs.doubt, &pairs.weight}) {
      values->resize(count);
    }
  };
  const size_t skip = level == 0 ? 1 : std::max<size_t>(1, points.size() / kCoarsePoints);
  resize(points.size() / skip + 1);
  placed_.Resize(0);
  placed_.Append(points, pose);

  size_t count = 0;
  for (size_t i = 0; i < points.size(); i += skip) {
    const float mx = placed_.nx[i];
    const float my = placed_.ny[i];
    const bool point_is_line = mx != 0 || my != 0;
    const Target target = point_is_line || level > 0
                              ? NearestTarget(map, level, placed_, i)
                              : BlendedTarget(map, placed_.x[i], placed_.y[i]);
    const float weight = target.weight;
    if (weight == 0) continue;
    const float linearity = target.nx * target.nx + target.ny * target.ny;
    const bool borrow = point_is_line && linearity < 0.99F;
    pairs.x[count] = points.x[i];
    pairs.y[count] = points.y[i];
    pairs.target_x[count] = target.x;
    pairs.target_y[count] = target.y;
    pairs.nx[count] = borrow ? mx : target.nx;
    pairs.ny[count] = borrow ? my : target.ny;
    pairs.mx[count] = point_is_line ? mx : target.nx;
    pairs.my[count] = point_is_line ? my : target.ny;
    // What was hit only once may be a sample of a distant wall, and no landmark at all.
    pairs.roundness[count] =
        point_is_line ? 0 : kRoundWeight * weight * std::max(0.0F, 1 - linearity);
    pairs.doubt[count] = point_is_line && !borrow ? kDoubtWithTwoNormals : kDoubtWithOneNormal;
    pairs.weight[count] = weight;
    if (sensor_ && half_weight_range > 0) {
      const float squared = (Eigen::Vector2f(points.x[i], points.y[i]) - *sensor_).squaredNorm();
      pairs.weight[count] *= squared / (squared + half_weight_range * half_weight_range);
    }
    ++count;
  }
  resize(count);
  resize((count + Pairs::kBlock - 1) / Pairs::kBlock * Pairs::kBlock);
}

}  // namespace driftless
