#include "server/history/stored_trajectories.h"

#include <algorithm>

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/revisions/trajectory_codec.h"

namespace driftless::server {
namespace {

constexpr size_t kPosesPerPiece = 16'384;

// A record of Table::kTrajectory.
struct LinkedPiece {
  int64_t previous = kNoPiece;
  std::string piece;

  void Fields(auto& archive) { archive(previous, piece); }
};

}  // namespace

std::vector<std::string> EncodePieces(const TrajectoryPiece& trajectory) {
  std::vector<std::string> pieces;
  const std::vector<TrajectoryPose>& poses = trajectory.poses;
  for (size_t first = 0; first < poses.size(); first += kPosesPerPiece) {
    const size_t end = std::min(first + kPosesPerPiece, poses.size());
    pieces.push_back(
        EncodeTrajectory({trajectory.datum, {poses.begin() + first, poses.begin() + end}}));
  }
  return pieces;
}

std::string LinkPiece(int64_t previous, absl::string_view piece) {
  return ToBytes(LinkedPiece{previous, std::string{piece}});
}

absl::StatusOr<std::vector<TrajectoryPiece>> ReadPieces(RecordReader& reader, int64_t last) {
  std::vector<TrajectoryPiece> pieces;
  for (int64_t key = last; key > kNoPiece;) {
    const absl::StatusOr<Bytes> record = reader.Read(Table::kTrajectory, key);
    if (absl::IsNotFound(record.status())) break;
    DRIFTLESS_RETURN_IF_ERROR(record.status());
    LinkedPiece linked;
    std::optional<TrajectoryPiece> piece;
    if (FromBytes(**record, linked) && linked.previous < key)
      piece = DecodeTrajectory(linked.piece);
    if (!piece) return reader.Damaged(Table::kTrajectory, key);
    pieces.push_back(*std::move(piece));
    key = linked.previous;
  }
  std::ranges::reverse(pieces);
  return pieces;
}

std::vector<TrajectoryPose> MergePieces(std::vector<TrajectoryPiece> pieces, const Datum& datum) {
  std::vector<TrajectoryPose> poses;
  for (; !pieces.empty(); pieces.pop_back()) {
    pieces.back().ConvertTo(datum);
    poses.insert(poses.end(), pieces.back().poses.begin(), pieces.back().poses.end());
  }
  std::ranges::stable_sort(poses, {}, &TrajectoryPose::sequence);
  const auto same = [](const auto& a, const auto& b) { return a.sequence == b.sequence; };
  poses.erase(std::unique(poses.begin(), poses.end(), same), poses.end());
  return poses;
}

}  // namespace driftless::server
