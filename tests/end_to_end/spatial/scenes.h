// What the tests of height, tilt and levels share.
#pragma once

#include <map>

#include "client/sim/off_the_flat.h"
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {

inline constexpr uint64_t kSpatialSeeds = 20;

// Of z in metres, and of the up direction in radians, with the share within two stated sigmas.
struct VerticalErrors {
  template <typename Row>
  void Add(const std::vector<Row>& rows, const sim::Simulation& simulation) {
    for (const Row& row : rows) {
      const sim::Placement truth = simulation.TruePlacement(0, ToSeconds(row.time()));
      const MatrixPose pose = ToMatrixPose(SpatialPoseOf(row));
      const double height = pose.translation.z() - truth.position.z();
      const double tilt = (pose.rotation.row(2) - truth.rotation.row(2)).norm();
      ++count;
      heights += height * height;
      tilts += tilt * tilt;
      heights_held += height * height < 4 * row.height().variance() ? 1 : 0;
      tilts_held += tilt * tilt < 6 * row.attitude().roll_variance() ? 1 : 0;
    }
  }

  double height() const { return std::sqrt(heights / count); }
  double tilt_degrees() const { return std::sqrt(tilts / count) * 180 / kPi; }
  double height_coverage() const { return heights_held / count; }
  double tilt_coverage() const { return tilts_held / count; }

  void Report(const std::string& name) const {
    testing::Test::RecordProperty(
        name, absl::StrFormat("height %.3f m, held %.3f; tilt %.2f deg, held %.3f", height(),
                              height_coverage(), tilt_degrees(), tilt_coverage()));
  }

  double count = 0;
  double heights = 0;
  double tilts = 0;
  double heights_held = 0;
  double tilts_held = 0;
};

// The rows that name another level than the true one. On a ramp or in a lift, either end is right.
template <typename Row>
int WrongLevels(const std::vector<Row>& rows, const sim::Simulation& simulation) {
  return std::ranges::count_if(rows, [&](const Row& row) {
    const double time = ToSeconds(row.time());
    const auto storeys = [&](double at) {
      return simulation.TruePlacement(0, at).position.z() / sim::kStoreyHeight;
    };
    return std::abs(row.level() - storeys(time)) > 0.99 &&
           std::abs(row.level() - storeys(time - 2)) > 0.99;
  });
}

inline std::map<v1::FindingKind, double> FindingsOf(const v1::Estimate& estimate) {
  std::map<v1::FindingKind, double> findings;
  for (const v1::Finding& finding : estimate.findings()) findings[finding.kind()] = finding.value();
  return findings;
}

inline auto IsWellCovered() { return testing::AllOf(testing::Ge(0.9), testing::Le(0.99)); }

}  // namespace driftless::harness
