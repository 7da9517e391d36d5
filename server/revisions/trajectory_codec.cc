#include "server/revisions/trajectory_codec.h"

#include <algorithm>
#include <array>

#include "driftless/storage/v2/trajectory.pb.h"
#include "server/revisions/stored_values.h"

namespace driftless::server {
namespace {

constexpr double kPoseUnit = 1e-5;
constexpr double kVerticalUnit = 1e-4;
constexpr double kShapeUnit = 1.0 / 128;
// The bounds on the logarithm of a sigma, and on the atanh of a correlation.
constexpr double kMostLogSigma = 25;
constexpr double kMostAtanh = 12;
constexpr size_t kMaxPieceBytes = 16 << 20;

// One pose, as whole numbers in the order of the schema's lists.
constexpr int kColumns = 19;
using Row = std::array<int64_t, kColumns>;
// How many times each is differenced.
constexpr std::array<int, kColumns> kOrders = {1, 2, 1, 2, 2, 2, 1, 1, 1, 1,
                                               1, 1, 1, 1, 1, 1, 1, 1, 1};

auto ColumnsOf(stored::TrajectoryPiece& piece) {
  return std::array{piece.mutable_sequence_steps(),   piece.mutable_microsecond_bends(),
                    piece.mutable_nanosecond_steps(), piece.mutable_x_bends(),
                    piece.mutable_y_bends(),          piece.mutable_yaw_bends(),
                    piece.mutable_sigma_x_steps(),    piece.mutable_sigma_y_steps(),
                    piece.mutable_sigma_yaw_steps(),  piece.mutable_xy_steps(),
                    piece.mutable_xyaw_steps(),       piece.mutable_yyaw_steps(),
                    piece.mutable_level_steps(),      piece.mutable_known_steps(),
                    piece.mutable_z_steps(),          piece.mutable_roll_steps(),
                    piece.mutable_pitch_steps(),      piece.mutable_sigma_z_steps(),
                    piece.mutable_sigma_tilt_steps()};
}

// `yaw` is the pose's, unwrapped.
Row ToRow(const TrajectoryPose& pose, double yaw) {
  const Eigen::Matrix3d& covariance = pose.map_from_body.covariance;
  const Eigen::Vector3d sigmas = covariance.diagonal().cwiseMax(1e-300).cwiseSqrt();
  const auto bounded = [](double correlation) {
    return std::fmax(-std::tanh(kMostAtanh), std::fmin(std::tanh(kMostAtanh), correlation));
  };
  const auto correlation = [&](int a, int b) {
    return bounded(covariance(a, b) / (sigmas[a] * sigmas[b]));
  };
  const double xy = correlation(0, 1);
  const double xyaw = correlation(0, 2);
  const double yyaw =
      bounded((correlation(1, 2) - xy * xyaw) / std::sqrt((1 - xy * xy) * (1 - xyaw * xyaw)));
  const auto shape = [](double number) {
    return Quantize(number / kShapeUnit, kMostLogSigma / kShapeUnit);
  };
  const Vertical& vertical = pose.vertical;
  const Height height = vertical.height.value_or(Height{0, 1});
  const Tilt tilt = vertical.tilt.value_or(Tilt{0, 0, 1});
  const int64_t microseconds = absl::ToUnixMicros(pose.time);
  return {pose.sequence,
          microseconds,
          absl::ToInt64Nanoseconds(pose.time - absl::FromUnixMicros(microseconds)),
          Quantize(pose.map_from_body.mean.x / kPoseUnit),
          Quantize(pose.map_from_body.mean.y / kPoseUnit),
          Quantize(yaw / kPoseUnit),
          shape(std::log(sigmas[0])),
          shape(std::log(sigmas[1])),
          shape(std::log(sigmas[2])),
          shape(std::atanh(xy)),
          shape(std::atanh(xyaw)),
          shape(std::atanh(yyaw)),
          vertical.level,
          (vertical.height ? 1 : 0) + (vertical.tilt ? 2 : 0),
          Quantize(height.z / kVerticalUnit),
          Quantize(tilt.roll / kVerticalUnit),
          Quantize(tilt.pitch / kVerticalUnit),
          shape(std::log(height.variance) / 2),
          shape(std::log(tilt.variance) / 2)};
}

TrajectoryPose FromRow(const Row& row) {
  const auto sigma = [&](int column) {
    return std::exp(std::clamp(row[column] * kShapeUnit, -kMostLogSigma, kMostLogSigma));
  };
  const Eigen::Vector3d sigmas(sigma(6), sigma(7), sigma(8));
  const double xy = std::tanh(row[9] * kShapeUnit);
  const double xyaw = std::tanh(row[10] * kShapeUnit);
  const double yyaw =
      xy * xyaw + std::tanh(row[11] * kShapeUnit) * std::sqrt((1 - xy * xy) * (1 - xyaw * xyaw));
  Eigen::Matrix3d correlations;
  correlations << 1, xy, xyaw, xy, 1, yyaw, xyaw, yyaw, 1;
  Vertical vertical{.level = static_cast<int>(row[12])};
  if ((row[13] & 1) != 0) vertical.height = {row[14] * kVerticalUnit, std::pow(sigma(17), 2)};
  if ((row[13] & 2) != 0)
    vertical.tilt = {row[15] * kVerticalUnit, row[16] * kVerticalUnit, std::pow(sigma(18), 2)};
  return {row[0],
          absl::FromUnixMicros(row[1]) + absl::Nanoseconds(row[2]),
          {Pose2::FromVector(kPoseUnit * Eigen::Vector3d(row[3], row[4], row[5])),
           sigmas.asDiagonal() * correlations * sigmas.asDiagonal()},
          /*in_map_frame=*/false,
          vertical};
}

}  // namespace

// Differences and sums are unsigned, so that they wrap around and undo each other.

std::string EncodeTrajectory(const TrajectoryPiece& piece) {
  stored::TrajectoryPiece out;
  Write(piece.datum, out.mutable_datum());
  const auto columns = ColumnsOf(out);
  std::array<std::array<uint64_t, 2>, kColumns> last{};
  double yaw = 0;
  for (const TrajectoryPose& pose : piece.poses) {
    out.add_in_map_frame(pose.in_map_frame);
    yaw += WrapAngle(pose.map_from_body.mean.yaw - yaw);
    const Row row = ToRow(pose, yaw);
    for (int i = 0; i < kColumns; ++i) {
      uint64_t value = row[i];
      for (int order = 0; order < kOrders[i]; ++order) {
        const uint64_t before = std::exchange(last[i][order], value);
        value -= before;
      }
      columns[i]->Add(value);
    }
  }
  for (auto* column : columns) {
    if (std::ranges::count(*column, 0) == column->size()) column->Clear();
  }
  return Pack(out);
}

std::optional<TrajectoryPiece> DecodeTrajectory(absl::string_view bytes) {
  stored::TrajectoryPiece in;
  TrajectoryPiece piece;
  if (!Unpack(bytes, in, kMaxPieceBytes) || !Read(in.datum(), piece.datum)) return std::nullopt;
  const auto columns = ColumnsOf(in);
  for (const auto* column : columns) {
    if (!column->empty() && column->size() != in.in_map_frame_size()) return std::nullopt;
  }
  std::array<std::array<uint64_t, 2>, kColumns> last{};
  for (int index = 0; index < in.in_map_frame_size(); ++index) {
    Row row;
    for (int i = 0; i < kColumns; ++i) {
      uint64_t value = columns[i]->empty() ? 0 : columns[i]->Get(index);
      for (int order = kOrders[i] - 1; order >= 0; --order) value = last[i][order] += value;
      row[i] = value;
    }
    piece.poses.emplace_back(FromRow(row)).in_map_frame = in.in_map_frame(index);
  }
  return piece;
}

}  // namespace driftless::server
