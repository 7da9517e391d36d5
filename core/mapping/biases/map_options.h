// What an operator chooses when a map is made.
#pragma once

namespace driftless {

enum class EstimatorKind {
  kSparse,
  // The extended Kalman filter of Bresson et al. Its cost grows with the square of the map's size,
  // so a map that passes 2,500 variables carries on with the sparse estimator.
  kDenseEkf,
};

struct MapOptions {
  EstimatorKind estimator = EstimatorKind::kSparse;
  // A vehicle whose position sigma passes this many metres is lost.
  double lost_sigma = 50;
  bool keeps_cloud = false;

  void Fields(auto& archive) { archive(estimator, lost_sigma, keeps_cloud); }
};

}  // namespace driftless
