// The landmarks of a map. A landmark is a set of tracks that are believed to be of one thing, and
// perhaps a prior: its position by a survey or by the base revision.
//
// One that was seen from a single anchor hangs from that bias and costs the solver nothing. It
// becomes an unknown of its own with a second observation, so that each is counted exactly once.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/solution_index.h"
#include "core/revision/revision.h"

namespace driftless {

// A pass should see a landmark if it goes where that was last seen from, facing the same way. It
// looks so many metres far, at so many.
inline constexpr double kLongestSight = 60;
inline constexpr size_t kMostInSight = 512;
// `step` is the distance from the anchor before.
bool IsSameView(const Pose2& anchor, double step, const Pose2& seen_from);
// A parked lorry can hide a pole for a pass or two.
inline constexpr int kAbsencesToForget = 3;

class LandmarkAtlas {
 public:
  struct Observation {
    AnchorId anchor;
    // In the anchor's frame, with the covariance that it is worth.
    UncertainPoint seen;
    std::optional<ConstraintId> constraint;

    void Fields(auto& archive) { archive(anchor, seen, constraint); }
  };

  struct Track {
    int landmark = 0;
    LandmarkLabel label;
    std::vector<Observation> observations;
    // The landmarks that it was once taken for, wrongly.
    std::vector<int> refuted;

    void Fields(auto& archive) { archive(landmark, label, observations, refuted); }
  };

  struct Entry {
    // Its first track, if it began with one, is first. Empty with no prior: the entry is gone.
    std::vector<int> tracks;
    LandmarkLabel label;
    std::optional<UncertainPoint> prior;
    std::optional<ConstraintId> prior_constraint;
    std::optional<VariableId> variable;
    // Where it was first seen from, and how many passes since the last have not seen it.
    AnchorId origin;
    int absences = 0;
    std::optional<AnchorId> last_absence;
    // Where it was last seen from, and its error against its neighbours.
    std::optional<AnchorId> home;
    double local_variance = 0;
    // Added while the map was frozen: it serves its own session, and is no part of the map.
    bool transient = false;
    bool surveyed = false;
    // Its place among the base's landmarks, or -1. Those get an entry when they are first found.
    int published = -1;
    // The solver takes its survey as nearly exact.
    bool held = false;

    bool exists() const { return prior || !tracks.empty(); }

    void Fields(auto& archive) {
      archive(tracks, label, prior, prior_constraint, variable, origin, absences, last_absence,
              home, local_variance, transient, surveyed, published, held);
    }
  };

  LandmarkAtlas(BiasMap* map, const Revision* base) : map_(map), base_(base) {}

  const Revision& base() const { return *base_; }
  // The entry of one of the base's landmarks.
  int Import(int published);
  // Of one of the base's landmarks. Empty unless this mapper has seen it.
  std::optional<AnchorId> LastSeenFrom(int published) const;

  // Returns the new track, which has a landmark of its own.
  int AddTrack(const LandmarkLabel& label);
  void Observe(int index, AnchorId anchor, const TrackObservation& observation);
  // A landmark without a prior is on the level that it was first seen from, which may be revised.
  void FollowLevel(int landmark);
  // Returns the new entries.
  std::vector<int> ReplaceSurvey(std::span<const Landmark> landmarks);

  // Moves all tracks of one landmark to another.
  void Merge(int from, int into);
  // Gives a track a landmark of its own again. Returns false if it had one.
  bool Split(int index);
  // Makes ready for the retirement of an anchor on a redundant pass. Forgets the landmarks that
  // several such passes should have seen and did not.
  void Retiring(AnchorId anchor);
  void Remove(int landmark);

  // The track whose observation this was, which the solution has since rejected.
  std::optional<int> Disown(ConstraintId constraint);

  const Track& track(int index) const { return tracks_[index]; }
  const Entry& entry(int index) const { return entries_[index]; }
  int entry_count() const { return entries_.size(); }
  // Of the landmarks that exist and are not transient, the base's too.
  int64_t size() const { return size_ + base_->content().landmarks.size(); }
  bool has_survey() const { return surveyed_index_.size() > 0 || base_->surveyed_count() > 0; }
  bool has_priors() const { return has_survey() || !base_->content().landmarks.empty(); }

  int64_t Frame(int landmark) const;
  Eigen::Vector2d Position(int landmark) const;
  // The same, with its covariance against its neighbours.
  Landmark Local(int landmark) const;
  // See BiasMap::RoughPosition.
  Eigen::Vector2d RoughPosition(int landmark) const;
  Eigen::MatrixXd Covariance(std::span<const int> landmarks) const;

  // The landmarks with this id, in any frame.
  std::vector<int> Named(const std::string& id);
  // At most `limit` landmarks of `frame` within `radius`, nearest first, by their rough positions.
  std::vector<int> Near(int64_t frame, const Eigen::Vector2d& centre, double radius, size_t limit);

  void Fields(auto& archive) {
    archive(tracks_, entries_, track_of_, size_, surveyed_index_, seen_index_, seen_, erased_,
            imported_, by_id_);
  }

 private:
  int NewEntry(Entry entry);
  // Makes the landmark an unknown if it was hanging.
  VariableId Variable(int landmark);
  void Constrain(int track, Observation& observation);
  void Release(Track& track, bool superseded);
  void Erase(int landmark);
  void RefreshIndex();

  BiasMap* map_;
  const Revision* base_;
  std::vector<Track> tracks_;
  // A search may add to them while its caller holds one.
  std::deque<Entry> entries_;
  absl::flat_hash_map<int, int> imported_;
  absl::flat_hash_map<ConstraintId, int> track_of_;
  int64_t size_ = 0;
  // Of the entries that are not the base's. Some may be gone.
  std::map<std::string, std::vector<int>> by_id_;

  // Surveyed landmarks never move. The rest are indexed again when the solution has.
  static constexpr double kIndexCell = 10;
  PointIndex surveyed_index_{kIndexCell};
  SolutionIndex seen_index_{kIndexCell};
  std::vector<int> seen_;
  // Of those, about how many are gone.
  size_t erased_ = 0;
};

}  // namespace driftless
