#include "server/maps/journal_check.h"

#include <algorithm>

#include "core/archive/archive.h"
#include "core/geo/layers.h"
#include "core/scan/surfel_grid.h"

namespace driftless::server {
namespace {

// In metres. All are far beyond what a session makes.
constexpr float kLeastCell = 0.01;
constexpr float kMostCell = 10;
constexpr float kScanReach = 1e4;

bool IsSound(const Points& points) {
  const auto within = [&](const std::vector<float>& values, float bound) {
    return values.size() == points.size() &&
           std::ranges::all_of(values, [&](float value) { return std::abs(value) <= bound; });
  };
  return points.size() <= SurfelGrid::kMaxSurfels && within(points.x, kScanReach) &&
         within(points.y, kScanReach) && within(points.nx, 2) && within(points.ny, 2);
}

bool IsSound(const View& view) {
  return view.origin.norm() <= kScanReach && std::ranges::all_of(view.depths, [](float depth) {
           return std::abs(depth) <= kScanReach;
         });
}

bool IsSound(const Submap& submap, int anchors) {
  return submap.cell >= kLeastCell && submap.cell <= kMostCell && IsSound(submap.surfels.points) &&
         submap.surfels.size() == submap.surfels.points.size() && !submap.viewpoints.empty() &&
         std::ranges::all_of(submap.viewpoints, [&](const Viewpoint& viewpoint) {
           return viewpoint.anchor >= 0 && viewpoint.anchor < anchors && viewpoint.view &&
                  IsSound(*viewpoint.view) &&
                  viewpoint.submap_from_anchor.position().norm() <= kScanReach;
         });
}

bool IsSound(const ScanKeyframe& scan, int anchors) {
  return IsSound(scan.points) && (!scan.submap || IsSound(*scan.submap, anchors)) &&
         (!scan.view || (IsSound(*scan.view) && scan.cell >= kLeastCell && scan.cell <= kMostCell));
}

}  // namespace

absl::Status JournalCheck::Add(absl::string_view record) {
  Archive archive = Archive::Reading(record);
  archive.DistrustNumbers();
  while (!archive.at_end()) {
    MapEvent event;
    archive(event);
    if (!archive.ok() ||
        !std::visit([this](const auto& held) { return this->Admits(held); }, event)) {
      return absl::InvalidArgumentError("its journal holds an event that cannot be right");
    }
  }
  return absl::OkStatus();
}

JournalCheck::Seen* JournalCheck::FindOpen(SessionId id) {
  const auto number = static_cast<int64_t>(id);
  if (number < 1 || number > std::ssize(sessions_) || sessions_[number - 1].ended) return nullptr;
  return &sessions_[number - 1];
}

bool JournalCheck::Admits(const SessionInfo& info) {
  sessions_.push_back({info});
  return info.id == SessionId{std::ssize(sessions_)} &&
         std::ranges::all_of(info.drift.systematic, [](const SystematicError& error) {
           return error.correlation_distance > 0;
         });
}

bool JournalCheck::Admits(const std::shared_ptr<const Keyframe>& keyframe) {
  Seen* const session = keyframe ? FindOpen(keyframe->anchor.session) : nullptr;
  if (session == nullptr) return false;
  if (keyframe->new_anchor) ++session->anchors;
  return session->anchors > 0 && keyframe->anchor.index == session->anchors - 1 &&
         (!keyframe->scan || IsSound(*keyframe->scan, session->anchors));
}

bool JournalCheck::Admits(const SessionEnded& ended) {
  Seen* const session = FindOpen(ended.session);
  if (session != nullptr) session->ended = true;
  return session != nullptr;
}

bool JournalCheck::Admits(const SurveySet& survey) {
  return survey.landmarks.size() <= kMaxSurveyedLandmarks;
}

bool JournalCheck::Admits(const RoadsSet& roads) {
  if (roads.geometry == nullptr) return false;
  double length = 0;
  for (const RoadLine& line : roads.geometry->lines) {
    if (line.points.size() < 2 || line.width <= 0 || line.width > kMaxRoadWidth) return false;
    length += line.length();
  }
  for (const GroundEdge& edge : roads.geometry->ground) length += (edge.to - edge.from).norm();
  return length > 0 && length <= kMaxRoadLength;
}

}  // namespace driftless::server
