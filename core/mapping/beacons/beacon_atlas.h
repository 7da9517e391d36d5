// The beacons of a map, by id: surveyed, published in the base revision, or learnt here.
//
// An id may have several, of which each frame uses one. Vehicles that are not
// yet in one frame each learn their own, and one that has been moved is learnt again.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/revision/revision.h"

namespace driftless {

class BeaconAtlas {
 public:
  struct Beacon {
    std::string id;
    // Its position by a survey or the base. It gets a variable when it is first used.
    std::optional<UncertainPoint> prior;
    std::optional<VariableId> variable;
    // Without a prior: where it was last heard from, and the session that learnt it.
    AnchorId home;
    SessionId session{};
    // It was learnt because the ranges no longer fitted an earlier one.
    bool has_moved = false;
    // Another has taken its place.
    bool superseded = false;

    void Fields(auto& archive) {
      archive(id, prior, variable, home, session, has_moved, superseded);
    }
  };

  BeaconAtlas(BiasMap* map, const Revision* base) : map_(map), base_(base) {}

  void SetSurvey(std::span<const Landmark> survey);

  // The beacon that `frame` uses for an id.
  std::optional<int> Find(const std::string& id, int64_t frame);
  // The frames that have one.
  std::vector<int64_t> FramesOf(const std::string& id);
  // At a position in the frame of `home`. It supersedes any that the frame had.
  int Learn(const std::string& id, AnchorId home, const Eigen::Vector2d& position);
  void Hear(int beacon, AnchorId from) { beacons_[beacon].home = from; }

  const Beacon& beacon(int index) const { return beacons_[index]; }
  VariableId Variable(int index);
  Eigen::Vector2d Position(int index) const;
  // Of its position against its neighbours, along each axis.
  double LocalVariance(int index) const;

  // The learnt beacons of the map's frame whose ids are new to it.
  int64_t learnt_count() const;
  // Adds those to `landmarks`, and moves the ones that have been moved, unless they are surveyed.
  void Publish(int64_t first_id, std::vector<PublishedLandmark>& landmarks) const;

  void Fields(auto& archive) { archive(beacons_, by_id_, survey_); }

 private:
  // Looks the id up in the survey and the base when it is first asked for.
  const std::vector<int>& Named(const std::string& id);
  std::optional<UncertainPoint> PriorOf(const std::string& id) const;
  std::optional<int> Choose(std::span<const int> named, int64_t frame) const;
  int64_t Frame(int index) const;
  int Add(Beacon beacon);
  // Puts each frame of learnt beacons where a new survey has them.
  void PlaceOnSurvey();
  // Of the map's frame.
  std::vector<int> Learnt() const;

  BiasMap* map_;
  const Revision* base_;
  std::vector<Beacon> beacons_;
  std::map<std::string, std::vector<int>> by_id_;
  std::map<std::string, UncertainPoint> survey_;
};

}  // namespace driftless
