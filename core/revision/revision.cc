#include "core/revision/revision.h"

namespace driftless {

Revision::Revision(int64_t number, RevisionContent content)
    : number_(number), content_(std::move(content)) {
  for (const PublishedSubmap& submap : content_.submaps) {
    for (const PlaceDescriptor& place : submap.outline.places)
      places_[submap.outline.cell].Add(place, circles_.size());
    circles_.push_back({submap.centre(), submap.outline.radius()});
    levels_.insert(submap.level);
  }
  for (const PublishedLandmark& landmark : content_.landmarks) {
    landmark_index_.Add(landmark_index_.size(), landmark.position());
    surveyed_count_ += landmark.surveyed;
    levels_.insert(landmark.landmark.label.level);
  }
  for (const SpotHeight& spot : content_.heights)
    height_index_.Add(height_index_.size(), spot.position);
  for (const UncertainPose& error : content_.errors)
    error_index_.Add(error_index_.size(), error.mean.position());
}

const Revision::Recognition& Revision::recognition() const {
  std::call_once(recognition_made_, [this] {
    recognition_.constellations = ConstellationIndex::Of(landmark_index_);
    for (size_t i = 0; i < content_.landmarks.size(); ++i) {
      const std::string& id = content_.landmarks[i].landmark.label.id;
      if (!id.empty()) recognition_.by_id[id].push_back(i);
    }
  });
  return recognition_;
}

int Revision::ErrorNear(const Eigen::Vector2d& position, double reach) const {
  // A vehicle is mostly within a metre or two of one, and a small search is far cheaper.
  std::vector<int> nearest = error_index_.Near(position, std::min(reach, kIndexCell / 4), 1);
  if (nearest.empty()) nearest = error_index_.Near(position, reach, 1);
  return nearest.empty() ? -1 : nearest.front();
}

}  // namespace driftless
