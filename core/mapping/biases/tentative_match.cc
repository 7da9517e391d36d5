#include "core/mapping/biases/tentative_match.h"

#include <Eigen/LU>

namespace driftless {

void TentativeMatch::BlendInto(Correction& correction) const {
  if (landmarks.empty()) return;
  Eigen::VectorXd mean = correction.mean;
  Eigen::MatrixXd covariance = correction.covariance;
  const int size = mean.size() - 2 * positions.size();
  for (size_t i = 0; i < positions.size(); ++i) {
    const int row = size + 2 * i;
    const Eigen::MatrixX2d cross = covariance.middleCols<2>(row);
    const Eigen::Matrix2d innovation = cross.middleRows<2>(row) + positions[i].covariance;
    const Eigen::MatrixX2d gain = cross.lazyProduct(innovation.inverse());
    mean += gain.lazyProduct((positions[i].mean - mean.segment<2>(row)).eval());
    covariance -= gain.lazyProduct(cross.transpose());
  }
  const Eigen::VectorXd shift = (mean - correction.mean).head(size);
  const double doubt = 1 - probability;
  covariance = probability * covariance + doubt * correction.covariance;
  correction.mean = (correction.mean.head(size) + probability * shift).eval();
  correction.covariance =
      covariance.topLeftCorner(size, size) + probability * doubt * shift * shift.transpose();
}

}  // namespace driftless
