#include "core/mapping/landmarks/landmark_publisher.h"

#include <algorithm>

#include "core/geometry/gates.h"
#include "core/geometry/rigid_fit.h"
#include "core/landmarks/beacon.h"

namespace driftless {
namespace {

// Fewer landmarks than this cannot tell a change of shape from a motion of the whole.
constexpr size_t kLeastRefined = 3;
// Past this many, further passes no longer lessen the weight of a new one.
constexpr int kMostPasses = 1000;

// Moves each landmark that was seen again to the mean of all its passes, and then takes out the
// motion that they share, so that the frame stays put.
void Refine(const BiasMap& map, const LandmarkAtlas& atlas,
            std::vector<PublishedLandmark>& landmarks) {
  std::vector<int> refined;
  std::vector<Eigen::Vector2d> before;
  std::vector<Eigen::Vector2d> after;
  for (int index = 0; index < atlas.entry_count(); ++index) {
    const LandmarkAtlas::Entry& entry = atlas.entry(index);
    if (entry.published < 0 || entry.tracks.empty() || !entry.home) continue;
    PublishedLandmark& published = landmarks[entry.published];
    const int passes = entry.tracks.size();
    if (!published.surveyed) {
      refined.push_back(entry.published);
      before.push_back(published.position());
      after.emplace_back(before.back() + (atlas.Position(index) - before.back()) * passes /
                                             (passes + published.passes));
    }
    if (published.passes == 0) published.session = entry.home->session;
    published.passes = std::min(published.passes + passes, kMostPasses);
    published.absences = 0;
    published.seen_from = map.Pose(*entry.home);
  }
  if (refined.size() < kLeastRefined) return;
  const Pose2 back = FitRigid(after, before);
  for (size_t i = 0; i < refined.size(); ++i)
    landmarks[refined[i]].landmark.position.mean = back * after[i];
}

// Counts the passes that should have seen a learnt landmark, since the last that did.
void CountAbsences(const BiasMap& map, const LandmarkAtlas& atlas, SessionId session,
                   std::vector<PublishedLandmark>& landmarks) {
  // Where along the path each was last missed.
  absl::flat_hash_map<int, double> missed_at;
  const int count = map.chains().anchor_count(session);
  const double end = map.anchor({session, count - 1}).distance;
  for (AnchorId id{session, 0}; id.index < count; ++id.index) {
    const Anchor& here = map.anchor(id);
    // What was seen near either end of the chain may have been told to another mapper.
    if (here.distance < kPassLength || end - here.distance < kPassLength ||
        map.Frame(id) != map.map_frame()) {
      continue;
    }
    const Pose2 pose = map.Pose(id);
    for (const int index :
         atlas.base().landmark_index().Near(pose.position(), kLongestSight, kMostInSight)) {
      PublishedLandmark& published = landmarks[index];
      if (published.surveyed || published.landmark.label.level != here.elevation.level ||
          published.landmark.label.category == kBeaconCategory ||
          !IsSameView(pose, here.motion.distance, published.seen_from))
        continue;
      if (const std::optional<AnchorId> seen = atlas.LastSeenFrom(index)) {
        const Anchor& there = map.anchor(*seen);
        const bool is_this_pass =
            seen->session == session && here.distance - there.distance < kPassLength;
        if (here.pose < there.pose || is_this_pass) continue;
      }
      const auto [last, is_first] = missed_at.try_emplace(index, here.distance);
      if (!is_first && here.distance - last->second < kPassLength) continue;
      last->second = here.distance;
      ++published.absences;
    }
  }
}

// A track that ended before it could be matched must not leave a second copy of its landmark.
bool IsPublished(const Revision& base, const Landmark& local) {
  constexpr size_t kNearest = 4;
  const double variance = local.position.covariance.trace() / 2;
  const std::vector<int> near = base.landmark_index().Near(
      local.position.mean, 1 + 2 * std::sqrt(kPositionGate * variance), kNearest);
  return std::ranges::any_of(near, [&](int index) {
    const PublishedLandmark& other = base.content().landmarks[index];
    return other.landmark.label.Admits(local.label) &&
           (other.position() - local.position.mean).squaredNorm() <
               kPositionGate * (variance + other.local_variance);
  });
}

}  // namespace

std::vector<PublishedLandmark> PublishLandmarks(const BiasMap& map, const LandmarkAtlas& atlas,
                                                const std::set<SessionId>& observers,
                                                int64_t first_id) {
  const Revision& base = atlas.base();
  std::vector<PublishedLandmark> landmarks = base.content().landmarks;
  if (!landmarks.empty() && !map.frozen()) {
    Refine(map, atlas, landmarks);
    for (const SessionId session : observers) CountAbsences(map, atlas, session, landmarks);
    std::erase_if(landmarks, [](const PublishedLandmark& published) {
      return published.absences >= kAbsencesToForget;
    });
  }

  for (int index = 0; index < atlas.entry_count(); ++index) {
    const LandmarkAtlas::Entry& entry = atlas.entry(index);
    if (!entry.exists() || entry.transient || entry.published >= 0 ||
        atlas.Frame(index) != map.map_frame() || IsPublished(base, atlas.Local(index))) {
      continue;
    }
    const Eigen::Matrix2d covariance = atlas.Covariance({&index, 1});
    PublishedLandmark& added = landmarks.emplace_back(
        PublishedLandmark{.id = first_id + index,
                          .landmark = {{atlas.Position(index), covariance}, entry.label},
                          .local_variance = entry.local_variance,
                          .surveyed = entry.surveyed});
    if (const int error = base.ErrorNear(added.position(), kMapReach); error >= 0) {
      const UncertainPose& place = base.content().errors[error];
      added.landmark.position.covariance +=
          (place * UncertainPoint{place.mean.inverse() * added.position()}).covariance;
    }
    if (!entry.home) continue;
    added.session = (entry.surveyed ? *entry.home : entry.origin).session;
    added.passes = std::clamp<int>(entry.tracks.size(), 1, kMostPasses);
    added.seen_from = map.Pose(*entry.home);
  }
  return landmarks;
}

}  // namespace driftless
