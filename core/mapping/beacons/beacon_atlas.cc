#include "core/mapping/beacons/beacon_atlas.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/geometry/rigid_fit.h"
#include "core/graph/factors.h"
#include "core/landmarks/beacon.h"

namespace driftless {
namespace {

// Two neighbours fix a map's position, heading and scale, and a third checks them.
constexpr size_t kBeaconNeighbours = 3;
// A segment's learnt landmarks have the ids below this.
constexpr int64_t kFirstBeaconId = int64_t{1} << 30;

}  // namespace

void BeaconAtlas::SetSurvey(std::span<const Landmark> survey) {
  survey_.clear();
  for (const Landmark& landmark : survey) {
    if (!landmark.label.id.empty()) survey_.emplace(landmark.label.id, landmark.position);
  }
  PlaceOnSurvey();
  for (const auto& [id, named] : by_id_) {
    const auto surveyed = survey_.find(id);
    for (const int index : named)
      beacons_[index].superseded |= beacons_[index].prior || surveyed != survey_.end();
    if (const std::optional<UncertainPoint> prior = PriorOf(id)) Add({id, prior});
  }
}

void BeaconAtlas::PlaceOnSurvey() {
  map_->Solve();
  std::map<int64_t, std::vector<int>> by_frame;
  for (int index = 0; index < std::ssize(beacons_); ++index) {
    const Beacon& beacon = beacons_[index];
    if (!beacon.superseded && Frame(index) != kAbsoluteFrame && survey_.contains(beacon.id))
      by_frame[Frame(index)].push_back(index);
  }
  for (const auto& [frame, indices] : by_frame) {
    if (indices.size() < 2) continue;
    std::vector<Eigen::Vector2d> learnt;
    std::vector<Eigen::Vector2d> surveyed;
    for (const int index : indices) {
      learnt.push_back(Position(index));
      surveyed.push_back(survey_.at(beacons_[index].id).mean);
    }
    const AnchorId home = beacons_[indices.front()].home;
    map_->Place(home, FitRigid(learnt, surveyed) * map_->Pose(home));
    for (const int index : indices) {
      const Beacon& beacon = beacons_[index];
      map_->Add({ConstraintKind::kLandmark,
                 true,
                 {MakePointPrior(*beacon.variable, survey_.at(beacon.id))}});
    }
  }
}

std::optional<UncertainPoint> BeaconAtlas::PriorOf(const std::string& id) const {
  if (const auto surveyed = survey_.find(id); surveyed != survey_.end()) return surveyed->second;
  const auto& by_id = base_->recognition().by_id;
  const auto named = by_id.find(id);
  if (named == by_id.end()) return std::nullopt;
  const std::vector<PublishedLandmark>& landmarks = base_->content().landmarks;
  const PublishedLandmark& published = landmarks[std::ranges::max(
      named->second, {}, [&](int index) { return landmarks[index].surveyed; })];
  if (published.passes == 0) return published.landmark.position;
  // The error that it shares with its surroundings is the map's own, which MapError adds.
  return {{published.position(), published.local_variance * Eigen::Matrix2d::Identity()}};
}

const std::vector<int>& BeaconAtlas::Named(const std::string& id) {
  static const auto* const none = new std::vector<int>();
  if (!by_id_.contains(id)) {
    const std::optional<UncertainPoint> prior = PriorOf(id);
    if (!prior) return *none;
    Add({id, prior});
  }
  return by_id_.at(id);
}

int BeaconAtlas::Add(Beacon beacon) {
  by_id_[beacon.id].push_back(beacons_.size());
  beacons_.push_back(std::move(beacon));
  return beacons_.size() - 1;
}

int64_t BeaconAtlas::Frame(int index) const {
  return beacons_[index].prior ? kAbsoluteFrame : map_->Frame(beacons_[index].home);
}

// Where frames have joined, the older beacon has more behind it.
std::optional<int> BeaconAtlas::Choose(std::span<const int> named, int64_t frame) const {
  for (const int index : named) {
    if (!beacons_[index].superseded && Frame(index) == frame) return index;
  }
  return std::nullopt;
}

std::optional<int> BeaconAtlas::Find(const std::string& id, int64_t frame) {
  return Choose(Named(id), frame);
}

std::vector<int64_t> BeaconAtlas::FramesOf(const std::string& id) {
  std::vector<int64_t> frames;
  for (const int index : Named(id)) {
    if (!beacons_[index].superseded) frames.push_back(Frame(index));
  }
  return frames;
}

int BeaconAtlas::Learn(const std::string& id, AnchorId home, const Eigen::Vector2d& position) {
  bool has_moved = false;
  while (const std::optional<int> old = Find(id, map_->Frame(home)))
    has_moved = beacons_[*old].superseded = true;
  return Add({.id = id,
              .variable = map_->graph().AddVariable(VariableKind::kPoint, position),
              .home = home,
              .session = home.session,
              .has_moved = has_moved});
}

VariableId BeaconAtlas::Variable(int index) {
  Beacon& beacon = beacons_[index];
  if (beacon.variable) return *beacon.variable;
  beacon.variable = map_->graph().AddVariable(VariableKind::kPoint, beacon.prior->mean);
  map_->Add({ConstraintKind::kLandmark, true, {MakePointPrior(*beacon.variable, *beacon.prior)}});
  return *beacon.variable;
}

Eigen::Vector2d BeaconAtlas::Position(int index) const {
  const Beacon& beacon = beacons_[index];
  return beacon.variable ? Eigen::Vector2d(map_->ValueOf(*beacon.variable)) : beacon.prior->mean;
}

double BeaconAtlas::LocalVariance(int index) const {
  const Beacon& beacon = beacons_[index];
  if (beacon.prior) return beacon.prior->covariance.trace() / 2;
  std::vector<std::pair<double, VariableId>> neighbours;
  for (const auto& [id, named] : by_id_) {
    const std::optional<int> other = Choose(named, Frame(index));
    if (id == beacon.id || !other || !beacons_[*other].variable) continue;
    neighbours.emplace_back((Position(*other) - Position(index)).norm(),
                            *beacons_[*other].variable);
  }
  std::ranges::sort(neighbours);
  neighbours.resize(std::min(neighbours.size(), kBeaconNeighbours));
  std::vector<VariableId> variables = {*beacon.variable};
  for (const auto& [distance, variable] : neighbours) variables.push_back(variable);
  if (neighbours.size() < 2) variables.push_back(map_->anchor(beacon.home).pose);

  // What is left of its covariance once the others are known.
  const Eigen::MatrixXd joint = map_->Covariance(variables);
  const Eigen::Index rest = joint.rows() - 2;
  const Eigen::MatrixXd shared = joint.bottomLeftCorner(rest, 2);
  const Eigen::MatrixXd gain = joint.bottomRightCorner(rest, rest).ldlt().solve(shared);
  constexpr double kLeastVariance = 1e-4;
  return std::max((joint(0, 0) + joint(1, 1) - shared.cwiseProduct(gain).sum()) / 2,
                  kLeastVariance);
}

std::vector<int> BeaconAtlas::Learnt() const {
  std::vector<int> learnt;
  for (const auto& [id, named] : by_id_) {
    const std::optional<int> index = Choose(named, map_->map_frame());
    if (index && !beacons_[*index].prior) learnt.push_back(*index);
  }
  return learnt;
}

int64_t BeaconAtlas::learnt_count() const {
  return std::ranges::count_if(Learnt(),
                               [this](int index) { return !PriorOf(beacons_[index].id); });
}

void BeaconAtlas::Publish(int64_t first_id, std::vector<PublishedLandmark>& landmarks) const {
  for (const int index : Learnt()) {
    const Beacon& beacon = beacons_[index];
    auto published = std::ranges::find_if(landmarks, [&](const PublishedLandmark& other) {
      return other.landmark.label.id == beacon.id;
    });
    if (published == landmarks.end()) {
      published = landmarks.insert(
          published, {.id = first_id + kFirstBeaconId + index,
                      .landmark = {.label = {beacon.id, std::string(kBeaconCategory)}}});
    } else if (published->surveyed || !beacon.has_moved) {
      continue;
    }
    published->landmark.position = {Position(index), map_->Covariance({&*beacon.variable, 1})};
    published->local_variance = LocalVariance(index);
    published->session = beacon.session;
    published->passes = 1;
    published->seen_from = map_->Pose(beacon.home);
  }
}

}  // namespace driftless
