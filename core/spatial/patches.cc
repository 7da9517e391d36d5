#include "core/spatial/patches.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>

#include "core/scan/sweep.h"

namespace driftless {
namespace {

constexpr size_t kSampledPoints = 3000;
constexpr size_t kProbedPoints = 64;
// Points are sorted into cubes whose side is this share of the median range, within these metres.
// The block of cubes has so many each way, and half as many upwards.
constexpr float kSidePerRange = 0.25;
constexpr float kLeastSide = 0.5;
constexpr float kMostSide = 2.5;
constexpr int kCubes = 32;
// A cube holds a patch if it has so many points, which lie within this many metres of a plane and
// spread over this share of the side in both of its directions. One ring of a lidar does not.
constexpr int kLeastPatchPoints = 6;
constexpr float kPatchThickness = 0.04;
constexpr float kLeastSpread = 0.1;
// A plane that passes within so many metres of the sensor is that of a ring, and no surface.
constexpr float kLeastStandOff = 0.15;

// About the cube's corner, so that floats suffice.
struct Moments {
  Eigen::Vector3f corner;
  Eigen::Vector3f sum = Eigen::Vector3f::Zero();
  Eigen::Matrix3f squares = Eigen::Matrix3f::Zero();
  float time = 0;
  int count = 0;
};

// The i-th of `wanted` points. An even stride could fall on one ring again and again.
size_t SampleIndex(size_t i, size_t wanted, size_t count) {
  const size_t stride = count / wanted;
  return i * count / wanted + ((((i * 2654435761U) & UINT32_MAX) * stride) >> 32);
}

// Zero for a cloud that is flat or empty.
float CubeSide(const PointCloud& cloud, size_t count) {
  std::vector<float> ranges;
  float lowest = INFINITY;
  float highest = -INFINITY;
  const size_t wanted = std::min(count, kProbedPoints);
  for (size_t i = 0; i < wanted; ++i) {
    const auto point =
        Eigen::Vector3f::Map(&cloud.points[SampleIndex(i, wanted, count) * cloud.stride]);
    if (!std::isnormal(point.norm())) continue;
    ranges.push_back(point.norm());
    lowest = std::min(lowest, point.z());
    highest = std::max(highest, point.z());
  }
  if (!(highest - lowest > kPatchThickness)) return 0;
  const auto median = ranges.begin() + std::ssize(ranges) / 2;
  std::ranges::nth_element(ranges, median);
  return std::clamp(kSidePerRange * *median, kLeastSide, kMostSide);
}

std::vector<Moments> SortIntoCubes(const PointCloud& cloud, size_t count, float side) {
  const Eigen::Array3f size(kCubes, kCubes, kCubes / 2.0F);
  std::array<uint16_t, kCubes * kCubes * kCubes / 2> place_of{};
  std::vector<Moments> cubes;
  const size_t wanted = std::min(count, kSampledPoints);
  cubes.reserve(wanted / 4);
  for (size_t i = 0; i < wanted; ++i) {
    const size_t index = SampleIndex(i, wanted, count);
    const auto point = Eigen::Vector3f::Map(&cloud.points[index * cloud.stride]);
    const Eigen::Array3f scaled = point.array() / side + size / 2;
    if (!(scaled >= 0 && scaled < size).all() || point.isZero(0)) continue;
    const Eigen::Array3i cube = scaled.cast<int>();
    uint16_t& place = place_of[(cube.z() * kCubes + cube.y()) * kCubes + cube.x()];
    if (place == 0) {
      cubes.push_back({(cube.cast<float>() - size / 2) * side});
      place = cubes.size();
    }
    Moments& moments = cubes[place - 1];
    const Eigen::Vector3f offset = point - moments.corner;
    moments.sum += offset;
    moments.squares += offset * offset.transpose();
    if (index < cloud.times.size()) moments.time += PlausiblePointTime(cloud.times[index]);
    ++moments.count;
  }
  return cubes;
}

}  // namespace

std::vector<Patch> FindPatches(const PointCloud& cloud, const Mount& body_from_sensor) {
  std::vector<Patch> patches;
  const size_t count = cloud.points.size() / cloud.stride;
  const float side = CubeSide(cloud, count);
  if (side == 0) return patches;
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3f> axes;
  for (const Moments& cube : SortIntoCubes(cloud, count, side)) {
    if (cube.count < kLeastPatchPoints) continue;
    const Eigen::Vector3f mean = cube.sum / cube.count;
    axes.computeDirect((cube.squares - cube.sum * mean.transpose()) / (cube.count - 3));
    const Eigen::Vector3f centre = cube.corner + mean;
    const Eigen::Vector3f normal = axes.eigenvectors().col(0);
    const float stand_off = -normal.dot(centre);
    if (!(axes.eigenvalues()[0] < kPatchThickness * kPatchThickness &&
          axes.eigenvalues()[1] > std::pow(kLeastSpread * side, 2) &&
          std::abs(stand_off) > kLeastStandOff))
      continue;
    const auto& [rotation, translation] = body_from_sensor;
    patches.push_back({rotation * centre.cast<double>() + translation,
                       rotation * (stand_off < 0 ? -normal : normal).cast<double>(),
                       cube.time / cube.count});
  }
  return patches;
}

}  // namespace driftless
