// Position errors against the truth, pooled over any number of runs. Nothing is aligned, and the
// arithmetic is the harness's own.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <span>
#include <vector>

#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "client/sim/simulation.h"
#include "core/geometry/pose2.h"
#include "driftless/v1/map.pb.h"

namespace driftless::harness {

// The true pose at a time in seconds.
using Truth = std::function<Pose2(double time)>;

Truth TruthOf(const sim::Simulation& simulation, size_t vehicle);

// A figure over no poses is NaN, which fails every comparison.
class Accuracy {
 public:
  // Poses that are not tracking, or not in the map's frame, count towards `tracked` alone.
  void Add(std::span<const v1::Estimate> live, const Truth& truth);
  void Add(std::span<const v1::TrajectoryPose> final, const Truth& truth);

  double tracked() const { return scored_ / offered_; }
  // In metres.
  double rmse() const;
  double worst() const;
  // The share of true positions inside their 95% ellipse.
  double coverage() const { return inside_ / scored_; }
  // The stated sigma over the actual error, both as RMS. It is 1 at best.
  double spread() const;

 private:
  template <typename Row>
  void AddRow(const Row& row, bool in_map_frame, const Truth& truth);

  double offered_ = 0;
  double scored_ = 0;
  double inside_ = 0;
  double squared_error_ = 0;
  double variance_ = 0;
  double worst_ = 0;
};

template <typename Rows>
Accuracy AccuracyOf(const Rows& rows, const sim::Simulation& simulation, size_t vehicle = 0) {
  Accuracy accuracy;
  accuracy.Add(rows, TruthOf(simulation, vehicle));
  return accuracy;
}

// The rows from `from` seconds until `until`.
template <typename Row>
std::vector<Row> During(const std::vector<Row>& rows, double from, double until = INFINITY) {
  std::vector<Row> part;
  std::ranges::copy_if(rows, std::back_inserter(part), [&](const Row& row) {
    return ToSeconds(row.time()) >= from && ToSeconds(row.time()) < until;
  });
  return part;
}

}  // namespace driftless::harness
