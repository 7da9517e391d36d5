#include "server/sessions/session_state.h"

#include <algorithm>
#include <utility>

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/revisions/trajectory_codec.h"

namespace driftless::server {
namespace {

std::optional<EncodedPiece> Encoded(const TrajectoryPiece& piece) {
  if (piece.poses.empty()) return std::nullopt;
  return EncodedPiece{piece.poses.back().sequence,
                      std::make_shared<std::string>(EncodeTrajectory(piece))};
}

}  // namespace

absl::StatusOr<std::unique_ptr<SessionState>> SessionState::Start(const Admission& admission,
                                                                  bool keeps_replies) {
  std::unique_ptr<SessionState> state(new SessionState(admission, keeps_replies));
  if (const std::optional<Checkpoint>& checkpoint = admission.checkpoint) {
    if (checkpoint->version != kCheckpointVersion || checkpoint->state == nullptr ||
        !FromBytes(*checkpoint->state, *state)) {
      return absl::DataLossError(
          "the session's checkpoint is damaged, or from another release; open a new session");
    }
    state->progress_ = checkpoint->progress;
    if (checkpoint->recent) state->pieces_.push_back(*checkpoint->recent);
    state->recalling_ = state->progress_.accepted + state->progress_.refused > 0;
  }
  state->front_end_.Repeat(admission.replay_log);
  return state;
}

void SessionState::Note(int64_t sequence, const Reply& reply) {
  ++(reply.ok() ? progress_.accepted : progress_.refused);
  if (reply.ok()) progress_.latest = *reply;
  if (!keeps_replies_) return;
  if (kept_.size() == kMaxKeptReplies) kept_.pop_front();
  kept_.push_back(
      reply.ok()
          ? Kept{*reply}
          : Kept{{sequence}, true, FieldOf(reply.status()), std::string{reply.status().message()}});
}

void SessionState::Forget(int64_t sequence) {
  // Refusals after the last estimate stay, since nothing else shows that they were answered.
  const int64_t through = std::min(sequence, progress_.sequence());
  while (!kept_.empty() && kept_.front().estimate.sequence <= through) kept_.pop_front();
}

std::optional<SessionState::Reply> SessionState::Recall(int64_t sequence) {
  if (!recalling_) return std::nullopt;
  const auto kept = std::ranges::lower_bound(kept_, sequence, {},
                                             [](const Kept& k) { return k.estimate.sequence; });
  if (kept != kept_.end() && kept->estimate.sequence == sequence) {
    return kept->refused ? Reply(BadField(kept->field, kept->reason)) : Reply(kept->estimate);
  }
  recalling_ = sequence <= progress_.sequence();
  if (!recalling_) return std::nullopt;
  return Reply(BadField("sequence", "has been answered already"));
}

void SessionState::Pack(SessionUpdate& update) {
  FrontEnd::Output output = front_end_.TakeOutput();
  for (Keyframe& keyframe : output.keyframes)
    update.keyframes.push_back(std::make_shared<Keyframe>(std::move(keyframe)));
  std::ranges::copy(output.side_inputs, std::back_inserter(update.side_inputs));
  update.traffic.Append(output.traffic);
  std::ranges::move(output.reports, std::back_inserter(update.reports));
  for (const TrajectoryPiece& piece : output.trajectory) pieces_.push_back(*Encoded(piece));
}

void SessionState::ForgetPieces(int64_t sequence) {
  std::erase_if(pieces_,
                [&](const EncodedPiece& piece) { return piece.last_sequence <= sequence; });
}

Checkpoint SessionState::Save(bool smoothed) {
  const auto bytes =
      std::make_shared<std::string>(ToBytes(*this, nullptr, saved_bytes_ + saved_bytes_ / 8));
  saved_bytes_ = bytes->size();
  return {.keyframes = front_end_.keyframe_count(),
          .progress = progress_,
          .state = bytes,
          .localizing = front_end_.localizing(),
          .recent = Encoded(front_end_.RecentPoses(smoothed))};
}

}  // namespace driftless::server
