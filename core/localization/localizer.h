// Localizes one vehicle in a revision, by its scans, landmarks, fixes, roads and sightings.
//
// It is a smoother over a window of the vehicle's path: a frozen mapper that has no other vehicle.
// So evidence is matched, weighed and taken back exactly as in mapping. When the window is full,
// its poses are final, and the next window starts from the belief at its end. Deterministic.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "core/mapping/mapper.h"

namespace driftless {

class Localizer {
 public:
  Localizer(SessionInfo info, const MapOptions& options, std::shared_ptr<const Revision> revision);

  const std::shared_ptr<const Revision>& revision() const { return revision_; }

  // Takes the session's next keyframes, of which there is at least one, and answers the last.
  std::optional<Correction> Localize(std::span<const Keyframe> keyframes);
  // It counts from the next keyframe on.
  void Add(const SightedFix& sighted) { mapper_->Add(info_.id, sighted); }

  // The window's poses as they stand.
  TrajectoryPiece Poses();
  bool window_is_full() const;
  // Returns the window's poses, and starts the next.
  TrajectoryPiece CloseWindow();

 private:
  void OpenWindow();

  const SessionInfo info_;
  const MapOptions options_;
  const std::shared_ptr<const Revision> revision_;
  std::unique_ptr<Mapper> mapper_;
  int anchors_ = 0;
  int inputs_ = 0;
  // The vehicle is in the map's frame, and nothing speaks against its pose.
  bool settled_ = false;
};

}  // namespace driftless
