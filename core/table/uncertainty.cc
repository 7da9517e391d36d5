#include "core/table/uncertainty.h"

namespace driftless {

std::vector<Column> UncertaintyColumns(const Row& row) {
  using enum Column;
  std::vector<Column> columns;
  if (row.Has(kCovXx) || row.Has(kCovYy)) columns = {kCovXx, kCovXy, kCovYy};
  if (row.Has(kSigma)) columns.push_back(kSigma);
  if (!columns.empty()) return columns;
  if (row.Has(kSigmaX) && row.Has(kSigmaY)) return {kSigmaX, kSigmaY, kRootCovXy};
  if (row.Has(kAccuracy)) return {kAccuracy};
  return {};
}

std::optional<Eigen::Matrix2d> ReadPositionCovariance(Row& row) {
  using enum Column;
  const auto matrix = [](double xx, double xy, double yy) {
    return Eigen::Matrix2d{{xx, xy}, {xy, yy}};
  };
  if (row.Filled(kCovXx) || row.Filled(kCovYy))
    return matrix(row.Number(kCovXx), row.NumberOr(kCovXy, 0), row.Number(kCovYy));
  if (row.Filled(kSigmaX) || row.Filled(kSigmaY)) {
    return matrix(VarianceOf(row.Number(kSigmaX)), VarianceOf(row.NumberOr(kRootCovXy, 0)),
                  VarianceOf(row.Number(kSigmaY)));
  }
  const double sigma = row.NumberOr(row.Has(kSigma) ? kSigma : kAccuracy, 0);
  if (!row.Filled(kSigma) && sigma == 0) return std::nullopt;
  return matrix(VarianceOf(sigma), 0, VarianceOf(sigma));
}

}  // namespace driftless
