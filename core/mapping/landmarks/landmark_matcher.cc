#include "core/mapping/landmarks/landmark_matcher.h"

#include <algorithm>
#include <bit>
#include <map>
#include <set>

#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

// Real drift has heavier tails than its model, so this gate is wide: 4.5 sigmas. It only picks
// candidates; verification weighs how unlikely each one is.
constexpr double kCandidateGate = 20;
constexpr size_t kMaxCandidatesEach = 96;
// Landmarks last seen within this many anchors of each other share one look-up of the drift.
constexpr int kPlaceAnchors = 16;
constexpr size_t kMaxPlaces = 48;
constexpr int64_t kSearchBudget = 20'000'000;
constexpr size_t kMaxSuggestions = 400;
// Two pairings fit any two landmarks the same distance apart.
constexpr int kLeastPairingsAnywhere = 3;
// The density is that of the disc that holds so many neighbours.
constexpr size_t kDensityNeighbours = 8;
// With more room for drift than this share of a step, any scatter would pass for a row.
constexpr double kLoosestRowShare = 0.15;

// A search that would reach further than this many metres goes by a drift bound. That takes in the
// places of so many landmarks, up to so far beyond their reach. It lasts for so much path, or for
// that share of the way to the furthest of them, which was set on the TenTimes benchmark's town.
constexpr double kWideReach = 30;
constexpr size_t kBoundLandmarks = 2 * kMaxCandidatesEach;
constexpr double kBoundMargin = 100;
constexpr double kLeastBoundLife = 20;
constexpr double kBoundLifeShare = 0.5;
// Its places are twice as long from this many metres away, and so on.
constexpr double kPlaceDoubling = 50;
constexpr double kMostPlaceGrowth = 15;

double ReachOf(double sigma) { return std::sqrt(2 * kCandidateGate) * sigma + 1; }

// Numbers the distinct values of one side of some pairings.
class Renumbering {
 public:
  int operator()(int entry) {
    const auto [place, is_new] = numbers_.try_emplace(entry, entries_.size());
    if (is_new) entries_.push_back(entry);
    return place->second;
  }
  const std::vector<int>& entries() const { return entries_; }

 private:
  absl::flat_hash_map<int, int> numbers_;
  std::vector<int> entries_;
};

}  // namespace

LandmarkMatch LandmarkMatcher::MatchInPlace(AnchorId anchor, std::span<const int> fresh,
                                            const Admits& admits) {
  return Match(Gate(anchor, fresh, admits, true), false);
}

LandmarkMatch LandmarkMatcher::MatchNearby(AnchorId anchor, std::span<const int> fresh,
                                           const Admits& admits) {
  return Match(Gate(anchor, fresh, admits, false), false);
}

const LandmarkMatcher::DriftBound& LandmarkMatcher::DriftBoundOf(AnchorId anchor, double reach) {
  const auto [known, is_new] = drift_bounds_.try_emplace(anchor.session);
  DriftBound& bound = known->second;
  const int64_t frame = map_->Frame(anchor);
  if (!is_new && bound.frame == frame && map_->Frame(bound.anchor) == frame &&
      map_->anchor(anchor).distance - map_->anchor(bound.anchor).distance < bound.life) {
    return bound;
  }
  bound = {anchor, frame, kLeastBoundLife};
  const Eigen::Vector2d here = map_->Pose(anchor).position();
  std::set<AnchorId> places;
  for (const int mapped : atlas_->Near(frame, here, reach + kBoundMargin, kBoundLandmarks)) {
    const AnchorId home = *atlas_->entry(mapped).home;
    const double distance = (atlas_->RoughPosition(mapped) - here).norm();
    bound.life = std::clamp(kBoundLifeShare * distance, kLeastBoundLife, kBoundMargin / 2);
    // Places further away are larger.
    const int anchors =
        kPlaceAnchors * std::bit_ceil(static_cast<unsigned>(
                            1 + std::min(distance / kPlaceDoubling, kMostPlaceGrowth)));
    const auto known_place = places.upper_bound({home.session, home.index - anchors});
    if (known_place != places.end() && *known_place < AnchorId{home.session, home.index + anchors})
      continue;
    places.insert(home);
    const Eigen::Matrix3d drift = map_->Relative(home, anchor).covariance;
    const double sigma = MajorSigma(drift.topLeftCorner<2, 2>());
    if (distance > ReachOf(sigma) + kBoundMargin) continue;
    bound.sigma = std::max(bound.sigma, sigma);
    bound.sigma_yaw = std::max(bound.sigma_yaw, std::sqrt(std::abs(drift(2, 2))));
  }
  return bound;
}

std::vector<Pairing> LandmarkMatcher::Gate(AnchorId anchor, std::span<const int> fresh,
                                           const Admits& admits, bool in_place) {
  if (fresh.empty()) return {};
  map_->Solve();
  const Pose2 pose = map_->Pose(anchor);
  const Pose2 anchor_from_map = pose.inverse();
  // A search in place seldom needs it.
  std::optional<UncertainPose> marginal;
  const auto here = [&]() -> const UncertainPose& {
    return marginal ? *marginal : marginal.emplace(map_->Marginal(anchor));
  };

  // The covariance of this anchor's pose as seen from each place, along the map's axes.
  std::map<AnchorId, Eigen::Matrix3d> places;
  const auto drift_from = [&](int mapped) -> Eigen::Matrix3d {
    const LandmarkAtlas::Entry& entry = atlas_->entry(mapped);
    if (entry.prior) return here().covariance;
    const AnchorId place{entry.home->session, entry.home->index / kPlaceAnchors};
    if (!places.contains(place)) {
      if (places.size() == kMaxPlaces) return here().covariance;
      const Eigen::Matrix3d turn = ComposeJacobianRight(map_->Pose(*entry.home));
      places[place] = turn * map_->Relative(*entry.home, anchor).covariance * turn.transpose();
    }
    return places[place];
  };

  // The drift from any place nearby, where that is known to be far less than the whole.
  std::optional<UncertainPose> nearby;
  const double own_reach =
      in_place ? 0 : ReachOf(MajorSigma(here().covariance.topLeftCorner<2, 2>()));
  if (own_reach > kWideReach && !atlas_->has_priors()) {
    const DriftBound& bound = DriftBoundOf(anchor, own_reach);
    const Eigen::Vector3d sigmas(bound.sigma, bound.sigma, bound.sigma_yaw);
    nearby =
        UncertainPose{{}, sigmas.cwiseAbs2().asDiagonal()} * map_->Relative(bound.anchor, anchor);
  }

  std::vector<Pairing> allowed;
  for (const int index : fresh) {
    const UncertainPoint point = atlas_->Local(index).position;
    const UncertainPoint arm{anchor_from_map * point.mean, point.covariance};
    // The mapped landmark may be as uncertain as the fresh one.
    double sigma =
        in_place ? 2 * MajorSigma(point.covariance) : MajorSigma((here() * arm).covariance);
    if (nearby) sigma = std::min(sigma, 2 * MajorSigma((*nearby * arm).covariance));
    const double reach = ReachOf(sigma);
    for (const int mapped :
         atlas_->Near(map_->Frame(anchor), point.mean, reach, kMaxCandidatesEach)) {
      if (!admits(index, mapped)) continue;
      const UncertainPoint candidate = atlas_->Local(mapped).position;
      const Eigen::Matrix2d local = point.covariance + candidate.covariance;
      // The local errors count twice, for the drift within each place.
      const auto fits = [&](const Eigen::Matrix2d& drift) {
        const Eigen::Matrix2d covariance = drift + 2 * local;
        return SquaredMahalanobis(Eigen::Vector2d(candidate.mean - point.mean), covariance) <
               kCandidateGate;
      };
      if (!in_place && fits(Eigen::Matrix2d::Zero())) {
        allowed.push_back({index, mapped});
        continue;
      }
      const Eigen::Matrix2d drift =
          (UncertainPose{pose, drift_from(mapped)} * UncertainPoint{arm.mean}).covariance;
      if ((!in_place || drift.trace() <= 2 * local.trace()) && fits(drift))
        allowed.push_back({index, mapped});
    }
  }
  return allowed;
}

LandmarkMatch LandmarkMatcher::MatchAnywhere(std::span<const int> fresh, const Admits& admits) {
  for (const int index : std::exchange(undescribed_, {})) {
    if (!atlas_->entry(index).exists()) continue;
    std::vector<ConstellationIndex::Star> stars;
    for (const int other : Neighbours(index, ConstellationIndex::kNeighbours)) {
      stars.emplace_back(other, atlas_->Position(other));
    }
    described_.constellations.Add({index, atlas_->Position(index)}, stars);
    const std::string& id = atlas_->entry(index).label.id;
    if (!id.empty()) described_.by_id[id].push_back(index);
  }

  std::vector<UncertainPoint> points;
  std::map<int64_t, std::set<Pairing>> by_frame;
  const auto offer = [&](int index, int mapped) {
    if (atlas_->entry(mapped).exists() && admits(index, mapped)) {
      by_frame[atlas_->Frame(mapped)].insert({index, mapped});
    }
  };
  for (const int index : fresh) points.push_back(atlas_->Local(index).position);
  const auto suggest = [&](const Revision::Recognition& known, const auto& entry_of) {
    for (const int index : fresh) {
      const auto named = known.by_id.find(atlas_->entry(index).label.id);
      if (named == known.by_id.end()) continue;
      for (size_t i = 0; i < std::min(named->second.size(), kMaxCandidatesEach); ++i)
        offer(index, entry_of(named->second[i]));
    }
    for (const Pairing pairing : known.constellations.Suggest(points, kMaxSuggestions))
      offer(fresh[pairing.fresh], entry_of(pairing.mapped));
  };
  suggest(described_, std::identity());
  if (!atlas_->base().content().landmarks.empty())
    suggest(atlas_->base().recognition(), [this](int index) { return atlas_->Import(index); });

  LandmarkMatch result;
  for (const auto& [frame, suggested] : by_frame) {
    // The suggestions find the place, and a second search takes in all that lies there.
    std::set<Pairing> allowed = suggested;
    for (const Pose2& place : Places({suggested.begin(), suggested.end()})) {
      for (size_t i = 0; i < fresh.size(); ++i) {
        const double reach = 1 + 6 * MajorSigma(points[i].covariance);
        for (const int mapped : atlas_->Near(frame, place * points[i].mean, reach, 3)) {
          if (admits(fresh[i], mapped)) allowed.insert({fresh[i], mapped});
        }
      }
    }
    const LandmarkMatch match = Match(std::vector(allowed.begin(), allowed.end()), true);
    result = {match.verdict, result.work + match.work};
    if (!match.verdict.pairings.empty()) break;
  }
  return result;
}

GcbbResult LandmarkMatcher::Search(std::span<const Pairing> allowed, int least_size) const {
  Renumbering fresh;
  Renumbering mapped;
  std::vector<Pairing> renumbered;
  for (const Pairing pairing : allowed)
    renumbered.push_back({fresh(pairing.fresh), mapped(pairing.mapped)});
  const auto points = [&](const Renumbering& side) {
    std::vector<UncertainPoint> result;
    for (const int index : side.entries()) result.push_back(atlas_->Local(index).position);
    return result;
  };
  GcbbResult result =
      SearchGcbb(points(fresh), points(mapped), std::move(renumbered), least_size, kSearchBudget);
  for (Hypothesis& hypothesis : result.hypotheses) {
    for (Pairing& pairing : hypothesis) {
      pairing = {fresh.entries()[pairing.fresh], mapped.entries()[pairing.mapped]};
    }
  }
  return result;
}

std::vector<Pose2> LandmarkMatcher::Places(const std::vector<Pairing>& suggested) const {
  std::vector<Pose2> places;
  for (const Hypothesis& hypothesis : Search(suggested, kLeastPairingsAnywhere).hypotheses) {
    std::vector<Eigen::Vector2d> from;
    std::vector<Eigen::Vector2d> to;
    for (const Pairing pairing : hypothesis) {
      from.push_back(atlas_->Position(pairing.fresh));
      to.push_back(atlas_->Position(pairing.mapped));
    }
    places.push_back(FitRigid(from, to));
  }
  return places;
}

LandmarkMatch LandmarkMatcher::Match(std::span<const Pairing> allowed, bool anywhere) {
  if (allowed.empty()) return {};
  GcbbResult search = Search(allowed, anywhere ? kLeastPairingsAnywhere : 1);
  if (!search.complete || search.hypotheses.empty()) return {.work = search.work};

  Renumbering fresh;
  Renumbering mapped;
  for (Hypothesis& hypothesis : search.hypotheses) {
    for (Pairing& pairing : hypothesis) pairing = {fresh(pairing.fresh), mapped(pairing.mapped)};
    std::ranges::sort(hypothesis);
  }
  std::vector<int> all = fresh.entries();
  all.insert(all.end(), mapped.entries().begin(), mapped.entries().end());
  MatchScene scene{.joint_covariance = atlas_->Covariance(all),
                   .density = std::max(Density(fresh.entries()), Density(mapped.entries()))};
  for (const int index : fresh.entries()) scene.fresh.push_back(atlas_->Local(index));
  std::vector<int> copies;
  for (const Pairing pairing : allowed) copies.push_back(pairing.fresh);
  std::ranges::sort(copies);
  for (const int index : mapped.entries()) {
    scene.mapped.push_back(atlas_->Local(index));
    scene.regular.push_back(IsRegular(index, copies));
  }
  scene.offered_fresh = Positions(allowed, &Pairing::fresh);
  scene.offered_mapped = Positions(allowed, &Pairing::mapped);
  if (anywhere) scene.unknown_area = atlas_->size() / scene.density;

  Verdict verdict = Verify(scene, search.hypotheses);
  for (Hypothesis* pairings : {&verdict.pairings, &verdict.tentative}) {
    for (Pairing& pairing : *pairings)
      pairing = {fresh.entries()[pairing.fresh], mapped.entries()[pairing.mapped]};
  }
  return {std::move(verdict), search.work};
}

std::vector<Eigen::Vector2d> LandmarkMatcher::Positions(std::span<const Pairing> pairings,
                                                        int Pairing::*side) const {
  Renumbering distinct;
  for (const Pairing pairing : pairings) distinct(pairing.*side);
  std::vector<Eigen::Vector2d> positions;
  for (const int index : distinct.entries()) positions.push_back(atlas_->Position(index));
  return positions;
}

std::vector<int> LandmarkMatcher::Neighbours(int landmark, size_t count) {
  // A small disc is enough among dense landmarks, and far cheaper.
  std::vector<int> near;
  for (const double share : {0.1, 0.3, 1.0}) {
    near = atlas_->Near(atlas_->Frame(landmark), atlas_->Position(landmark),
                        share * kNeighbourhoodRadius, count + 1);
    if (near.size() > count) break;
  }
  std::erase(near, landmark);
  return near;
}

double LandmarkMatcher::Density(std::span<const int> landmarks) {
  // A few samples are enough for a logarithm.
  const size_t stride = landmarks.size() / 4 + 1;
  double area = 0;
  double count = 0;
  for (size_t i = 0; i < landmarks.size(); i += stride) {
    const std::vector<int> near = Neighbours(landmarks[i], kDensityNeighbours);
    const double radius =
        near.size() < 3 ? kNeighbourhoodRadius / 5
                        : (atlas_->Position(near.back()) - atlas_->Position(landmarks[i])).norm();
    area += kPi * radius * radius;
    count += std::max<size_t>(near.size(), 1);
  }
  return count / std::max(area, 1e-2);
}

bool LandmarkMatcher::IsRegular(int landmark, std::span<const int> fresh) {
  const LandmarkAtlas::Entry& entry = atlas_->entry(landmark);
  if (!entry.label.id.empty()) return false;
  std::vector<Eigen::Vector2d> neighbours;
  for (const int other : Neighbours(landmark, 2 * kDensityNeighbours)) {
    // A drifted second copy of the row would hide the first.
    if (!std::ranges::binary_search(fresh, other)) neighbours.push_back(atlas_->Position(other));
  }
  if (neighbours.empty()) return false;
  // Three positions go into the test, one of them twice.
  double tolerance = 2 * std::sqrt(6 * entry.local_variance);
  if (!entry.variable && entry.home) {
    // Only odometry ties it to its neighbours. The heading drifts over a step, and swings two.
    const double step = (neighbours.front() - atlas_->Position(landmark)).norm();
    const double swing =
        map_->session(entry.home->session).drift.yaw_per_sqrt_metre * std::sqrt(step);
    tolerance = std::hypot(tolerance, std::min(3 * swing * 2 * step, kLoosestRowShare * step));
  }
  return StandsInRegularRow(atlas_->Position(landmark), neighbours, tolerance);
}

}  // namespace driftless
