// All of a session that a checkpoint holds: the front end, and the replies that its client may not
// have had.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/localization/front_end.h"
#include "server/sessions/link.h"

namespace driftless::server {

// Not thread-safe.
class SessionState {
 public:
  using Reply = absl::StatusOr<StampedEstimate>;

  // DataLoss if the admission's checkpoint cannot be read.
  static absl::StatusOr<std::unique_ptr<SessionState>> Start(const Admission& admission,
                                                             bool keeps_replies);

  FrontEnd& front_end() { return front_end_; }
  const Progress& progress() const { return progress_; }

  // Counts a measurement's reply, and keeps it.
  void Note(int64_t sequence, const Reply& reply);
  // The client has the replies up to this one.
  void Forget(int64_t sequence);
  // The reply to a measurement that was answered before the checkpoint. Empty from the first on
  // that was not.
  std::optional<Reply> Recall(int64_t sequence);

  // Moves the front end's new keyframes, side inputs and traffic to the end of `update`, and its
  // final poses to the pieces below.
  void Pack(SessionUpdate& update);
  const std::vector<EncodedPiece>& unstored_pieces() const { return pieces_; }
  // The store has the pieces up to this sequence number.
  void ForgetPieces(int64_t sequence);
  // Call Pack first. See FrontEnd::RecentPoses.
  Checkpoint Save(bool smoothed);

  void Fields(auto& archive) { archive(front_end_, kept_); }

 private:
  struct Kept {
    // For a refusal, only the sequence number.
    StampedEstimate estimate;
    bool refused = false;
    std::string field;
    std::string reason;

    void Fields(auto& archive) { archive(estimate, refused, field, reason); }
  };

  SessionState(const Admission& admission, bool keeps_replies)
      : front_end_(admission.info, admission.frame), keeps_replies_(keeps_replies) {}

  FrontEnd front_end_;
  std::vector<EncodedPiece> pieces_;
  Progress progress_;
  const bool keeps_replies_;
  std::deque<Kept> kept_;
  bool recalling_ = false;
  size_t saved_bytes_ = 0;
};

}  // namespace driftless::server
