#include "core/mapping/landmarks/landmark_identifier.h"

#include <algorithm>
#include <functional>

#include "core/geometry/gates.h"
#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

constexpr size_t kMaxClaims = 16;
// A landmark without a prior is established once so many keyframes have seen it.
constexpr size_t kEstablishingViews = 3;
// One id that persists is believed up to the error that the solver would retract: nearly eight
// sigmas. Real drift has such tails, and a misreading rarely falls so close.
constexpr double kNamedGate = kOutlierRatio * kEllipse95;
// Two distances agree within this many sigmas.
constexpr double kDistanceSigmas = 4;
// A pairing that the solution has thrown out this often is not tried again.
constexpr int kMostRefusals = 2;

size_t ViewsOf(const LandmarkAtlas& atlas, int landmark) {
  size_t views = 0;
  for (const int track : atlas.entry(landmark).tracks) {
    views += atlas.track(track).observations.size();
    if (views >= kEstablishingViews) break;
  }
  return views;
}

// Of the difference between two of the positions that `joint` covers.
Eigen::Matrix2d CovarianceBetween(const Eigen::MatrixXd& joint, Eigen::Index a, Eigen::Index b) {
  return joint.block<2, 2>(2 * a, 2 * a) + joint.block<2, 2>(2 * b, 2 * b) -
         joint.block<2, 2>(2 * a, 2 * b) - joint.block<2, 2>(2 * b, 2 * a);
}

}  // namespace

std::optional<int> LandmarkIdentifier::Namesake(int landmark) {
  const LandmarkAtlas::Entry& own = atlas_->entry(landmark);
  if (!own.exists() || own.prior || own.label.id.empty() || (map_->frozen() && !own.transient))
    return std::nullopt;
  std::optional<int> nearest;
  const auto distance = [&](int other) {
    return (atlas_->RoughPosition(other) - atlas_->RoughPosition(landmark)).norm();
  };
  for (const int other : atlas_->Named(own.label.id)) {
    const LandmarkAtlas::Entry& entry = atlas_->entry(other);
    const bool is_established = entry.prior || (other < landmark && !entry.transient &&
                                                ViewsOf(*atlas_, other) >= kEstablishingViews);
    if (is_established && entry.label.Admits(own.label) &&
        atlas_->Frame(other) == atlas_->Frame(landmark) &&
        (!nearest || distance(other) < distance(*nearest))) {
      nearest = other;
    }
  }
  return nearest;
}

bool LandmarkIdentifier::IsMisread(int landmark) {
  return ViewsOf(*atlas_, landmark) == 1 && !atlas_->entry(landmark).prior &&
         (Namesake(landmark) || StandsOnAnother(landmark, 0));
}

std::vector<LandmarkIdentifier::Claim> LandmarkIdentifier::Claims(
    const LandmarkObserver& observer) {
  std::vector<Claim> claims;
  for (auto recent = observer.recent.rbegin(); recent != observer.recent.rend(); ++recent) {
    const int fresh = associations_->LandmarkOf(*recent);
    const auto known =
        std::ranges::find(claims, fresh, [](const Claim& c) { return c.pairing.fresh; });
    if (known != claims.end()) {
      known->first_keyframe = std::min(known->first_keyframe, recent->first_keyframe);
      known->first_anchor = std::min(known->first_anchor, recent->first_anchor);
      known->persistent = true;
      continue;
    }
    const std::optional<int> mapped = claims.size() < kMaxClaims ? Namesake(fresh) : std::nullopt;
    if (!mapped || atlas_->Frame(fresh) != map_->Frame(observer.anchor)) continue;
    const int refusals = std::ranges::count(atlas_->track(recent->track).refuted, *mapped);
    if (refusals >= kMostRefusals) continue;
    claims.push_back({.pairing = {fresh, *mapped},
                      .recent = *recent,
                      .first_keyframe = recent->first_keyframe,
                      .first_anchor = recent->first_anchor,
                      .index = static_cast<int>(2 * claims.size()),
                      .refusals = refusals,
                      .persistent = recent->last_keyframe > recent->first_keyframe});
  }
  return claims;
}

LandmarkIdentifier::Identification LandmarkIdentifier::Identify(LandmarkObserver& observer) {
  observer.misplaced.reset();
  std::vector<Claim> claims = Claims(observer);
  if (claims.empty()) return {};
  std::vector<int> landmarks;
  for (const Claim& claim : claims)
    landmarks.insert(landmarks.end(), {claim.pairing.fresh, claim.pairing.mapped});
  const Eigen::MatrixXd joint = atlas_->Covariance(landmarks);
  for (Claim& claim : claims) {
    const auto [fresh, mapped] = claim.pairing;
    const Eigen::Vector2d gap = atlas_->Position(mapped) - atlas_->Position(fresh);
    const Eigen::Matrix2d covariance = CovarianceBetween(joint, claim.index, claim.index + 1);
    // However often it is seen, a landmark keeps the error that goes with its viewpoint.
    claim.surprise = SquaredMahalanobis(gap, covariance + atlas_->Local(fresh).position.covariance);
    claim.mislabelled =
        StandsOnAnother(fresh, std::min(gap.norm() / 4, 3 * MajorSigma(covariance)));
  }

  Identification found;
  std::vector<Claim> agreed = Consensus(claims, joint);
  // Two labels that are swapped agree on their distance too.
  if (agreed.size() == 2) std::erase_if(agreed, std::mem_fn(&Claim::mislabelled));
  if (agreed.size() >= 2 && std::ssize(agreed) > CountWitnesses(observer, agreed)) {
    found.slipped = std::ranges::max(agreed, {}, &Claim::surprise).surprise > kNamedGate;
    if (!found.slipped || std::ranges::count_if(agreed, &Claim::persistent) >= 2) {
      std::vector<Eigen::Vector2d> from;
      std::vector<Eigen::Vector2d> to;
      for (const Claim& claim : agreed) {
        found.verdict.pairings.push_back(claim.pairing);
        from.push_back(atlas_->Position(claim.pairing.fresh));
        to.push_back(atlas_->Position(claim.pairing.mapped));
      }
      found.verdict.mapped_from_fresh = FitRigid(from, to);
      found.verdict.closes_loop = found.slipped;
      return found;
    }
  }

  found.slipped = false;
  for (const Claim& claim : claims) {
    if (!claim.persistent || claim.mislabelled) continue;
    if (claim.surprise < kNamedGate) {
      if (claim.refusals == 0) found.verdict.pairings.push_back(claim.pairing);
    } else if (!observer.misplaced && atlas_->entry(claim.pairing.mapped).prior &&
               CountWitnesses(observer, {&claim, 1}) == 0) {
      observer.misplaced = claim.recent.number;
    }
  }
  return found;
}

std::vector<LandmarkIdentifier::Claim> LandmarkIdentifier::Consensus(
    std::span<const Claim> claims, const Eigen::MatrixXd& joint) const {
  const auto agree = [&](const Claim& a, const Claim& b) {
    if (a.pairing.mapped == b.pairing.mapped) return false;
    double gap = 0;
    double variance = 0;
    for (const int side : {0, 1}) {
      const int from = side == 0 ? a.pairing.fresh : a.pairing.mapped;
      const int to = side == 0 ? b.pairing.fresh : b.pairing.mapped;
      const Eigen::Vector2d line = atlas_->Position(to) - atlas_->Position(from);
      gap = line.norm() - gap;
      variance += line.normalized().dot(CovarianceBetween(joint, a.index + side, b.index + side) *
                                        line.normalized()) +
                  atlas_->entry(from).local_variance + atlas_->entry(to).local_variance;
    }
    return gap * gap < kDistanceSigmas * kDistanceSigmas * variance;
  };
  std::vector<Claim> best;
  for (const Claim& seed : claims) {
    if (!seed.persistent) continue;
    std::vector<Claim> agreed = {seed};
    for (const Claim& claim : claims) {
      if (std::ranges::all_of(agreed, [&](const Claim& other) { return agree(claim, other); }))
        agreed.push_back(claim);
    }
    if (agreed.size() > best.size()) best = std::move(agreed);
  }
  return best;
}

int LandmarkIdentifier::CountWitnesses(const LandmarkObserver& observer,
                                       std::span<const Claim> claims) const {
  const Claim& first = *std::ranges::min_element(claims, {}, &Claim::first_keyframe);
  return std::ranges::count_if(observer.recent, [&](const RecentTrack& recent) {
    const LandmarkAtlas::Entry& entry = atlas_->entry(associations_->LandmarkOf(recent));
    // The keyframe in which the odometry slipped holds detections from either side of that.
    return entry.exists() && recent.last_keyframe > first.first_keyframe &&
           (entry.prior || entry.origin.session != observer.anchor.session ||
            entry.origin < first.first_anchor);
  });
}

bool LandmarkIdentifier::StandsOnAnother(int fresh, double drift) {
  constexpr size_t kNearest = 4;
  const double reach = drift + std::sqrt(2 * kPositionGate * atlas_->entry(fresh).local_variance);
  return std::ranges::any_of(
      atlas_->Near(atlas_->Frame(fresh), atlas_->Position(fresh), reach, kNearest),
      [&](int other) { return !atlas_->entry(other).label.Admits(atlas_->entry(fresh).label); });
}

}  // namespace driftless
