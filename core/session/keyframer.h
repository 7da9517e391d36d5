// Decides when a session makes an anchor or a keyframe, and packs its steps into one.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "core/seam/keyframe.h"
#include "core/session/named_level.h"
#include "core/session/step_log.h"

namespace driftless {

class Keyframer {
 public:
  // Where the session stood when it made a keyframe.
  struct Mark {
    AnchorId anchor;
    int64_t last_sequence = 0;
    // The first step that the keyframe does not include.
    int64_t next_step = 0;
    Motion since_anchor;

    void Fields(auto& archive) { archive(anchor, last_sequence, next_step, since_anchor); }
  };

  Keyframer(SessionId session, const StepLog* log) : anchor_{session, -1}, log_(log) {}

  // Sets the origin of the local frame, before the first step.
  void Start(const Pose2& local_from_body) { local_from_body_ = local_from_body; }
  // Follows the log's newest step.
  void Advance();
  // Notes an input, and the pose that it gave if it had one: `ahead` of the newest step.
  void Note(int64_t sequence, absl::Time time, const std::optional<Pose2>& ahead,
            const Vertical& vertical);
  // See NamedLevel. The next anchor takes it.
  bool NameLevel(int level) { return named_level_.Note(level); }
  std::optional<int> LevelNamedSince(AnchorId anchor) const {
    return named_level_.Since(anchor.index);
  }

  bool has_news() const { return has_news_; }
  bool KeyframeIsDue(bool map_is_behind) const;
  // For a session without scans: the path or its uncertainty has grown too much for one bias.
  bool AnchorIsDue() const;
  // The same for the moment of a keyframe, whose evidence is best carried by an anchor near it.
  bool EvidenceWantsAnchor(bool observed) const;

  Keyframe Make(bool with_anchor, bool detached, const SystematicVector& errors);

  // The mark of the keyframe that a correction answers. Forgets older ones.
  std::optional<Mark> TakeMark(AnchorId anchor, int64_t last_sequence);

  // The first step that no keyframe includes.
  int64_t first_step() const { return first_step_; }
  AnchorId anchor() const { return anchor_; }
  const Pose2& local_from_body() const { return local_from_body_; }

  // Only the newest keyframe can be corrected afterwards.
  void Fields(auto& archive) {
    std::deque<Mark> newest(marks_.end() - (marks_.empty() ? 0 : 1), marks_.end());
    archive(anchor_, local_from_body_, distance_, since_anchor_, first_step_, last_sequence_,
            last_keyframe_time_, time_, poses_, has_news_, has_evidence_,
            archive.reading() ? marks_ : newest, height_, named_level_);
  }

 private:
  void PackEvidence(const SystematicVector& errors, Keyframe& keyframe) const;

  AnchorId anchor_;
  const StepLog* log_;
  Pose2 local_from_body_;
  double distance_ = 0;
  Motion since_anchor_;

  int64_t first_step_ = 0;
  int64_t last_sequence_ = 0;
  std::optional<absl::Time> last_keyframe_time_;
  absl::Time time_;
  std::vector<LocalPose> poses_;
  bool has_news_ = false;
  bool has_evidence_ = false;
  std::deque<Mark> marks_;
  std::optional<Height> height_;
  NamedLevel named_level_;
};

}  // namespace driftless
