// Trajectories in the store. A session's is a list of pieces, each of which names the one before.
// Pieces are numbered in the order in which a map writes them, so the oldest are easily deleted.
#pragma once

#include <string>
#include <vector>

#include "core/seam/trajectory_pose.h"
#include "server/store/record_reader.h"

namespace driftless::server {

inline constexpr int64_t kNoPiece = -1;

// In pieces of a bounded size.
std::vector<std::string> EncodePieces(const TrajectoryPiece& trajectory);
// The record of an encoded piece.
std::string LinkPiece(int64_t previous, absl::string_view piece);

// Those that are still kept, oldest first. Thread-safe.
absl::StatusOr<std::vector<TrajectoryPiece>> ReadPieces(RecordReader& reader, int64_t last);

// In order of sequence, and in `datum`. Of two versions of a pose, the later piece's counts.
std::vector<TrajectoryPose> MergePieces(std::vector<TrajectoryPiece> pieces, const Datum& datum);

}  // namespace driftless::server
