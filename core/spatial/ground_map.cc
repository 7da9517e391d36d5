#include "core/spatial/ground_map.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <array>

namespace driftless {
namespace {

constexpr int kMaxGroundPatches = 384;
constexpr size_t kMaxAlignedPatches = 64;
// A patch is ground or ceiling if the z of its normal is more than this, and this under a rough
// tilt.
constexpr double kLevelNormal = 0.94;
constexpr double kRoughlyLevelNormal = 0.8;
// In metres: how far a patch is compared, how near another makes it needless, and how long it is
// kept.
constexpr float kGroundReach = 3;
constexpr float kSamePatch = 1;
constexpr float kGroundMemory = 35;
// The sigma of a patch's distance from another's plane, in metres and for each metre between them,
// and that of its normal.
constexpr double kPatchSigma = 0.02;
constexpr double kPatchSigmaPerMetre = 0.015;
constexpr double kPatchNormalSigma = 0.04;
// The robust scale in sigmas, at each step of a rough alignment. A fine one takes the last two.
constexpr std::array kGroundScales = {40.0, 12.0, 5.0, 2.5, 2.5};

// Rise, tip about x and y, and the rates of those two.
using StanceVector = Eigen::Matrix<double, 5, 1>;
using StanceMatrix = Eigen::Matrix<double, 5, 5>;

struct GroundPair {
  Patch own;
  // In the level frame at the new scan, but with heights as they were.
  Patch mapped;
  double sigma = 0;
};

Eigen::Matrix3d AboutZ(double yaw) {
  return Eigen::AngleAxisd(yaw, Eigen::Vector3d::UnitZ()).matrix();
}

Eigen::Vector3d ShiftOf(const Stance& stance) {
  return {stance.step.x, stance.step.y, stance.rise};
}

StanceVector Offset(const Stance& stance, const Stance& guess) {
  const Eigen::Vector3d guessed_up = stance.tilt.level_from_body() * guess.tilt.up();
  StanceVector offset;
  offset << stance.rise - guess.rise, -guessed_up.y(), guessed_up.x(), stance.rate - guess.rate;
  return offset;
}

// One Gauss-Newton step. Returns the covariance.
StanceMatrix Descend(std::span<const GroundPair> pairs, const Stance& guess, double scale,
                     bool is_rough, Stance& stance) {
  StanceVector precision;
  precision << guess.rise_variance, guess.tilt.variance, guess.tilt.variance, guess.rate_variance,
      guess.rate_variance;
  precision = precision.cwiseInverse();
  StanceMatrix hessian = precision.asDiagonal();
  StanceVector gradient = precision.cwiseProduct(Offset(stance, guess));
  const auto add = [&](double residual, double sigma, double of_rise, const Eigen::Vector2d& of_tip,
                       double time) {
    const double damping = 1 + std::pow(residual / (scale * sigma), 2);
    StanceVector jacobian;
    jacobian << of_rise, of_tip, time * of_tip;
    const StanceVector weighted = jacobian / std::pow(sigma * damping, 2);
    hessian += weighted * jacobian.transpose();
    gradient += weighted * residual;
  };
  const Eigen::Matrix3d level_from_body = stance.tilt.level_from_body();
  for (const auto& [own, mapped, sigma] : pairs) {
    const Patch placed = stance.Place(own, level_from_body);
    // With the mean of the two normals, ground that curves evenly leaves no residual.
    const Eigen::Vector3d normal = is_rough ? mapped.normal : (mapped.normal + placed.normal) / 2;
    add(normal.dot(placed.centre - mapped.centre) + normal.z() * stance.rise, sigma, normal.z(),
        placed.centre.cross(normal).head<2>(), own.time);
    const Eigen::Vector3d lean = placed.normal - mapped.normal;
    add(lean.x(), kPatchNormalSigma, 0, {0, placed.normal.z()}, own.time);
    add(lean.y(), kPatchNormalSigma, 0, {-placed.normal.z(), 0}, own.time);
  }
  StanceMatrix covariance = hessian.inverse();
  const StanceVector change = -covariance * gradient;
  stance.rise += change[0];
  stance.Tip(change.segment<2>(1));
  stance.rate += change.tail<2>();
  return covariance;
}

}  // namespace

Eigen::Matrix3d Tipping(const Eigen::Vector2d& turn) {
  return Eigen::AngleAxisd(turn.norm(), Eigen::Vector3d(turn.x(), turn.y(), 0).normalized())
      .matrix();
}

Patch Stance::Place(const Patch& patch, const Eigen::Matrix3d& level_from_body) const {
  const Eigen::Vector3d turn = patch.time * Eigen::Vector3d(rate.x(), rate.y(), 0);
  const Eigen::Vector3d centre = level_from_body * patch.centre;
  const Eigen::Vector3d normal = level_from_body * patch.normal;
  return {centre + turn.cross(centre) + patch.time * velocity, normal + turn.cross(normal)};
}

void Stance::Tip(const Eigen::Vector2d& turn) {
  tilt = Tilt::OfUp((Tipping(turn) * tilt.level_from_body()).row(2), tilt.variance);
}

int GroundMap::Nearest(const Patch& patch, float rise_cost, float reach) const {
  if (empty()) return -1;
  const Eigen::Vector3f at = patch.centre.cast<float>();
  constexpr float kOtherSide = 1e6;
  const Eigen::Array<float, Eigen::Dynamic, 1, 0, kMaxGroundPatches> costs =
      (centres_.col(0).array() - at.x()).square() + (centres_.col(1).array() - at.y()).square() +
      (rise_cost * (centres_.col(2).array() - at.z())).square() +
      (normals_.col(2).array() * (patch.normal.z() > 0 ? -kOtherSide : kOtherSide)).max(0);
  const float least = costs.minCoeff();
  if (!(least < reach * reach)) return -1;
  return static_cast<int>(std::find(costs.begin(), costs.end(), least) - costs.begin());
}

Stance GroundMap::Align(std::span<const Patch> patches, const Stance& guess, const Stance& start,
                        bool is_rough) const {
  const Eigen::Matrix3d level_from_body = start.tilt.level_from_body();
  std::vector<Patch> level;
  for (const Patch& patch : patches) {
    if (std::abs(level_from_body.row(2).dot(patch.normal)) >
        (is_rough ? kRoughlyLevelNormal : kLevelNormal))
      level.push_back(patch);
  }
  const Eigen::Matrix3d turn = AboutZ(start.step.yaw);
  const Eigen::Vector3d origin(start.step.x, start.step.y, 0);
  std::vector<GroundPair> pairs;
  const size_t count = std::min(level.size(), kMaxAlignedPatches);
  for (size_t i = 0; i < count; ++i) {
    const Patch& own = level[i * level.size() / count];
    const Patch placed = start.Place(own, level_from_body);
    const int row = Nearest({turn * placed.centre + ShiftOf(start), placed.normal},
                            /*rise_cost=*/is_rough ? 0.7 : 4, kGroundReach);
    if (row < 0) continue;
    const Patch mapped{turn.transpose() * (centres_.row(row).transpose().cast<double>() - origin),
                       turn.transpose() * normals_.row(row).transpose().cast<double>()};
    const double apart = (mapped.centre - placed.centre).head<2>().norm();
    pairs.push_back({own, mapped, kPatchSigma + kPatchSigmaPerMetre * apart});
  }

  Stance stance = start;
  for (const double scale : std::span(kGroundScales).last(is_rough ? kGroundScales.size() : 2)) {
    const StanceVector variances = Descend(pairs, guess, scale, is_rough, stance).diagonal();
    stance.rise_variance = variances[0];
    stance.tilt.variance = variances.segment<2>(1).maxCoeff();
    stance.rate_variance = variances.tail<2>().maxCoeff();
  }
  return stance;
}

void GroundMap::Advance(std::span<const Patch> patches, const Stance& stance) {
  const Eigen::Matrix3f turn = AboutZ(stance.step.yaw).cast<float>();
  centres_ = (centres_.rowwise() - ShiftOf(stance).cast<float>().transpose()) * turn;
  normals_ *= turn;

  std::vector<Patch> added;
  const Eigen::Matrix3d level_from_body = stance.tilt.level_from_body();
  for (const Patch& patch : patches) {
    const Patch placed = stance.Place(patch, level_from_body);
    if (added.size() < 2 * kMaxAlignedPatches && std::abs(placed.normal.z()) > kLevelNormal &&
        Nearest(placed, /*rise_cost=*/4, kSamePatch) < 0)
      added.push_back(placed);
  }
  // Those that are furthest make room.
  const Eigen::ArrayXf distances = centres_.rowwise().norm();
  std::vector<int> kept;
  for (int row = 0; row < distances.size(); ++row) {
    if (distances[row] < kGroundMemory) kept.push_back(row);
  }
  const size_t room = kMaxGroundPatches - added.size();
  if (kept.size() > room) {
    std::ranges::nth_element(kept, kept.begin() + static_cast<int>(room), {},
                             [&](int row) { return distances[row]; });
    kept.resize(room);
  }
  for (const auto& [rows, part] :
       {std::pair(&centres_, &Patch::centre), {&normals_, &Patch::normal}}) {
    Rows next(kept.size() + added.size(), 3);
    int row = 0;
    for (const int old : kept) next.row(row++) = rows->row(old);
    for (const Patch& patch : added) next.row(row++) = (patch.*part).cast<float>();
    *rows = std::move(next);
  }
}

void GroundMap::Tip(const Eigen::Vector2d& turn) {
  const Eigen::Matrix3f rotation = Tipping(turn).transpose().cast<float>();
  centres_ *= rotation;
  normals_ *= rotation;
}

}  // namespace driftless
