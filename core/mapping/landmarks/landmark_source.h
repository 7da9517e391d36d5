// Landmarks: adds each track to the atlas, and has the matcher say which landmark it is.
#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/biases/tentative_match.h"
#include "core/mapping/landmarks/landmark_atlas.h"
#include "core/mapping/landmarks/landmark_matcher.h"

namespace driftless {

class LandmarkSource : public ConstraintSource {
 public:
  explicit LandmarkSource(BiasMap* map) : map_(map), atlas_(map), matcher_(map, &atlas_) {}

  void SetSurvey(std::span<const Landmark> landmarks);

  void Add(const Keyframe& keyframe) override;
  void Search() override;
  bool Contradicts(SessionId session) const override;
  void Retiring(AnchorId anchor) override;
  void EndSession(SessionId session) override;

  // The tracks that a session may still be following, each with its landmark's variable.
  std::vector<std::pair<int, VariableId>> InView(SessionId session) const;

  // What the session's landmarks probably are among the surveyed ones, short of proof.
  TentativeMatch TentativeMatchOf(SessionId session) const;

  // Those of the map's frame.
  std::vector<Landmark> Landmarks() const;
  int64_t landmark_count() const { return atlas_.size(); }

  void Fields(auto& archive) { archive(atlas_, matcher_, open_, observers_, closure_tracks_); }

 private:
  // A search takes in the tracks of this much path, up to this many.
  static constexpr double kRecentDistance = 60;
  static constexpr size_t kMaxRecent = 48;
  // A finished estimate comes once per pass, so two within this much path are different landmarks.
  static constexpr double kLeastPass = 20;
  // A search is followed by one new track's wait for each this many comparisons that it made.
  static constexpr int64_t kWorkPerTrack = 300'000;

  // A track that a session has had lately.
  struct Recent {
    int number = 0;
    int track = 0;
    // Counted in the session's keyframes.
    int first_keyframe = 0;
    int last_keyframe = 0;
    AnchorId first_anchor;
    double last_distance = 0;
    bool finished = false;
    bool wants_search = true;
    bool tallied = false;

    void Fields(auto& archive) {
      archive(number, track, first_keyframe, last_keyframe, first_anchor, last_distance, finished,
              wants_search, tallied);
    }
  };

  // Matches that joined two frames, and those that followed, while they may still be undone.
  struct Probation {
    std::vector<int> tracks;
    int hits = 0;
    int misses = 0;

    void Fields(auto& archive) { archive(tracks, hits, misses); }
  };

  struct Observer {
    AnchorId anchor;
    int keyframes = 0;
    // Oldest first.
    std::vector<Recent> recent;
    // New tracks still to come before the next search of each kind, which paces costly ones.
    int wait_nearby = 0;
    int wait_anywhere = 0;
    bool has_news = false;
    bool has_matched = false;
    // Successive landmarks that were not found although the map should have had them.
    int misses = 0;
    std::optional<Probation> probation;
    Verdict last_nearby;
    std::vector<int> transient;
    // Successive rounds that had no time left for it.
    int rounds_waited = 0;

    void Fields(auto& archive) {
      archive(anchor, keyframes, recent, wait_nearby, wait_anywhere, has_news, has_matched, misses,
              probation, last_nearby, transient, rounds_waited);
    }
  };

  void Forget(const Recent& recent);
  // In place and nearby. Returns for how many of the observers_open there was time.
  size_t MatchLocally(std::span<Observer* const> due);
  bool CanWait(const Observer& observer, const Verdict& verdict) const;
  void UndoRejected();
  void Split(int track);
  // Counts the tracks that were found in the map and those that were not, and ends a probation.
  void Tally(Observer& observer);
  void Accept(Observer& observer, const Verdict& verdict);

  int LandmarkOf(const Recent& recent) const { return atlas_.track(recent.track).landmark; }
  // The distinct landmarks behind the session's recent tracks that no survey has placed yet.
  std::vector<int> Fresh(const Observer& observer, bool only_wanted) const;
  LandmarkMatcher::Admits Admits(const Observer& observer) const;

  // landmark_source_relocation.cc.
  // Looks for the vehicle in other frames, and where its drift should not have taken it.
  // Returns the work that it took.
  int64_t Relocate(Observer& observer);
  void MoveTo(Observer& observer, std::span<const int> fresh, const Verdict& verdict);
  // Odometry is overruled only where the map says that the vehicle is not where it thinks, or by a
  // survey that has never borne the vehicle out.
  bool IsContradicted(const Observer& observer, std::span<const int> fresh);
  bool IsUntested(const Observer& observer) const {
    return !observer.has_matched && atlas_.has_survey();
  }
  // Takes back a recent closure that rests on far fewer landmarks than a match which contradicts
  // it: that is likelier to be wrong than the odometry since. Returns whether there was one.
  bool UndoWeakerClosure(Observer& observer, const Verdict& verdict);
  void AllowSlip(const Observer& observer, const Verdict& verdict);
  // Whether the map knows of other landmarks around `position`, and so should have known this one.
  bool IsCharted(const Observer& observer, int64_t frame, const Eigen::Vector2d& position,
                 bool by_survey);
  // Of the `fresh` landmarks, once `move` has put them in `frame`.
  int CountCharted(const Observer& observer, std::span<const int> fresh, int64_t frame,
                   const Pose2& move, bool by_survey);

  BiasMap* map_;
  LandmarkAtlas atlas_;
  LandmarkMatcher matcher_;
  std::map<SessionId, Observer> open_;
  // The sessions that have sent landmarks. The others say nothing by not seeing one.
  std::set<SessionId> observers_;
  // One track of each closure, whose undoing counts as its retraction.
  std::set<int> closure_tracks_;
};

}  // namespace driftless
