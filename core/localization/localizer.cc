#include "core/localization/localizer.h"

namespace driftless {
namespace {

// A window is full at so many anchors, or so many poses and pieces of evidence: about 130 m of
// corridor or 1 km of road, or some minutes at rest.
constexpr int kWindowAnchors = 256;
constexpr int kWindowInputs = 2048;
// It may grow this many times longer while the vehicle is not placed, or is in doubt, since the
// evidence that is to decide would be lost with it.
constexpr int kUnsettledWindows = 4;

}  // namespace

Localizer::Localizer(SessionInfo info, const MapOptions& options,
                     std::shared_ptr<const Revision> revision)
    : info_(std::move(info)), options_(options), revision_(std::move(revision)) {
  OpenWindow();
}

void Localizer::OpenWindow() {
  mapper_ = std::make_unique<Mapper>(options_, revision_, /*frozen=*/true);
  mapper_->AddSession(info_);
  anchors_ = inputs_ = 0;
}

std::optional<Correction> Localizer::Localize(std::span<const Keyframe> keyframes) {
  for (const Keyframe& keyframe : keyframes) {
    // Sightings need both vehicles, and so go by way of the map.
    Keyframe own = keyframe;
    own.sightings.clear();
    mapper_->Add(own);
    anchors_ += keyframe.new_anchor.has_value();
    inputs_ += std::max<size_t>({1, keyframe.poses.size(), keyframe.fixes.size(),
                                 keyframe.tracks.size() / 4, keyframe.ranges.size() / 4});
  }
  mapper_->Search();
  std::optional<Correction> correction = mapper_->CorrectionFor(info_.id);
  settled_ = correction && correction->in_map_frame && !correction->lost;
  return correction;
}

// Nothing of this mapper is ever on a blob store, so reading it cannot fail.
TrajectoryPiece Localizer::Poses() {
  return mapper_->Trajectory(info_.id, /*with_covariance=*/true).value_or(TrajectoryPiece{});
}

bool Localizer::window_is_full() const {
  const int windows = settled_ ? 1 : kUnsettledWindows;
  return anchors_ >= windows * kWindowAnchors || inputs_ >= windows * kWindowInputs;
}

TrajectoryPiece Localizer::CloseWindow() {
  mapper_->Optimize();
  TrajectoryPiece poses = Poses();
  const std::vector<Keyframe> continuations = mapper_->Continuations();
  OpenWindow();
  for (const Keyframe& keyframe : continuations) mapper_->Add(keyframe);
  return poses;
}

}  // namespace driftless
