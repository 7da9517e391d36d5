// One kind of evidence. It reads keyframes and adds constraints to the bias map.
#pragma once

#include <optional>
#include <vector>

#include "core/archive/archive.h"
#include "core/mapping/biases/rival_poses.h"
#include "core/mapping/biases/tentative_match.h"
#include "core/revision/revision_content.h"
#include "core/seam/keyframe.h"

namespace driftless {

// With this many vehicles, a further solve within a round costs more than it gains.
inline constexpr size_t kCrowd = 16;

// What the sources put into one session's correction, besides its pose and systematic drift.
struct CorrectionParts {
  // Given: the session's newest anchor, and its clock.
  AnchorId anchor;
  absl::Time time;

  // The receiver's offset, and the share of it that persists until `time`.
  std::optional<VariableId> fix_offset;
  double fix_offset_persistence = 0;
  // The tracks that the session may still be following, each with its landmark.
  std::vector<std::pair<int, VariableId>> tracks;
  TentativeMatch tentative;
  bool observed = false;
  // Recent evidence speaks against the pose.
  bool contradicted = false;
  // See Correction.
  bool ambiguous = false;
  SensorModel sensors;
  FixAgreement fixes;
  RivalPoses rivals;
};

class ConstraintSource {
 public:
  virtual ~ConstraintSource() = default;

  // Called for every keyframe, in order within a session, once its anchor is in the bias map.
  virtual void Add(const Keyframe& keyframe) = 0;

  // Called after each batch of keyframes: the place for searches. The work must be bounded, and
  // must depend on nothing but the calls made so far. When `hurried`, the searches that can wait or
  // be left out should be.
  virtual void Search(bool hurried) = 0;

  virtual void AddTo(CorrectionParts& parts) const = 0;

  // The covariance of errors that this evidence puts into an anchor's pose, and the solution lacks.
  virtual Eigen::Matrix3d UnmodelledError(AnchorId /*anchor*/) const {
    return Eigen::Matrix3d::Zero();
  }

  // The anchor is redundant, and is about to be retired (see RetiredAnchors).
  virtual void Retiring(AnchorId /*anchor*/) {}

  // Puts what it has in the map's frame into the next revision, the base's too. See
  // Mapper::Publish.
  virtual void Publish(int64_t /*first_id*/, RevisionContent& /*content*/) {}

  // No more keyframes will come from this session.
  virtual void EndSession(SessionId session) = 0;

  virtual void Fields(Archive& archive) = 0;
};

}  // namespace driftless
