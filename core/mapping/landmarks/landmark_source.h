// Landmarks: adds each track to the atlas, and has the matcher say which landmark it is.
#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/landmarks/landmark_identifier.h"
#include "core/mapping/landmarks/landmark_relocator.h"
#include "core/mapping/odometry/odometry_source.h"

namespace driftless {

class LandmarkSource : public ConstraintSource {
 public:
  LandmarkSource(BiasMap* map, const Revision* base, OdometrySource* odometry)
      : map_(map), odometry_(odometry), atlas_(map, base) {}

  // See Mapper::SetSurveyedLandmarks.
  void SetSurvey(std::span<const Landmark> landmarks, bool match_learnt);

  void Add(const Keyframe& keyframe) override;
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  Eigen::Matrix3d UnmodelledError(AnchorId anchor) const override;
  void Retiring(AnchorId anchor) override;
  void Publish(int64_t first_id, RevisionContent& content) override;
  void EndSession(SessionId session) override;

  int64_t landmark_count() const { return atlas_.size(); }

  void Fields(Archive& archive) override {
    archive(atlas_, matcher_, associations_, open_, observers_, survey_variances_);
  }

 private:
  // `entries` are those of `survey`.
  void MatchLearnt(std::span<const Landmark> survey, std::span<const int> entries);
  // Tells the odometry of an observation that is about to be added.
  void CheckOdometry(AnchorId anchor, int track, const TrackObservation& observation);
  void FollowLevel(LandmarkObserver& observer, const Keyframe& keyframe);
  void Forget(const RecentTrack& recent);
  // In place and nearby. Returns for how many of the sessions there was time.
  size_t MatchLocally(std::span<LandmarkObserver* const> due);
  void MatchByIds(std::span<LandmarkObserver* const> due);
  bool CanWait(const LandmarkObserver& observer, const Verdict& verdict) const;
  void UndoRejected();
  // Counts the tracks that were found in the map and those that were not, and ends a probation.
  void Tally(LandmarkObserver& observer);
  std::vector<std::pair<int, VariableId>> InView(const LandmarkObserver& observer) const;
  // What the session's landmarks probably are among the surveyed ones, short of proof.
  TentativeMatch TentativeMatchOf(const LandmarkObserver& observer) const;

  BiasMap* map_;
  OdometrySource* odometry_;
  LandmarkAtlas atlas_;
  LandmarkMatcher matcher_{map_, &atlas_};
  LandmarkAssociations associations_{map_, &atlas_};
  LandmarkIdentifier identifier_{map_, &atlas_, &associations_};
  LandmarkRelocator relocator_{map_, &atlas_, &matcher_, &associations_};
  std::map<SessionId, LandmarkObserver> open_;
  // The sessions that have sent landmarks. The others say nothing by not seeing one.
  std::set<SessionId> observers_;
  // That of the last held landmark that each session has seen.
  std::map<SessionId, double> survey_variances_;
};

}  // namespace driftless
