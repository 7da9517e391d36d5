#include "core/landmarks/verification.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <numbers>

#include "core/geometry/gates.h"
#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

// All evidence is in nats: the natural logarithm of odds.

// An id that agrees: about one in fifty is misread.
constexpr double kIdEvidence = 4;
// A wrong pairing that moves nothing does little harm, and needs only this much.
constexpr double kLeastEvidence = 1.5;
// The more a match would move the vehicle, the more it needs, up to this much more.
constexpr double kClosureEvidence = 3.5;
// Two frames are searched against each other over and over, and their joining changes most.
constexpr double kJoinEvidence = 12;
// A rival within this is too close to call.
constexpr double kRivalEvidence = 4;
// A landmark on common ground is found again or not, at even odds. Without this cost for each, a
// large enough crowd always holds a few that fit by chance.
constexpr double kChanceCost = std::numbers::ln2;
// Common ground reaches as far from a landmark as a disc that holds this many on average.
constexpr double kGroundLandmarks = 2;
// A hypothesis with this share of its landmarks in regular rows is on a lattice, corners and all.
constexpr double kLatticeShare = 0.6;
// A Gaussian with this sigma is as dense at its peak as a uniform heading.
constexpr double kUnknownYawSigma = 2.5;

struct Scored {
  Hypothesis pairings;
  Pose2 mapped_from_fresh;
  double evidence = 0;
  // The part that would stand even among look-alikes.
  double distinct_evidence = 0;
  // How much the match would narrow the position, in nats.
  double information = 0;
};

// Mapped minus fresh for each pairing, and the covariance of that.
struct Innovation {
  Eigen::VectorXd error;
  Eigen::MatrixXd covariance;
  Pose2 fit;
};

Innovation Innovate(const MatchScene& scene, const Hypothesis& pairings) {
  const int count = pairings.size();
  std::vector<Eigen::Vector2d> fresh;
  std::vector<Eigen::Vector2d> mapped;
  Eigen::Vector2d centre = Eigen::Vector2d::Zero();
  for (const Pairing& pairing : pairings) {
    fresh.push_back(scene.fresh[pairing.fresh].position.mean);
    mapped.push_back(scene.mapped[pairing.mapped].position.mean);
    centre += fresh.back() / count;
  }
  Innovation result{Eigen::VectorXd(2 * count), Eigen::MatrixXd(2 * count, 2 * count),
                    FitRigid(fresh, mapped)};
  const Eigen::Matrix2d turn = scene.unknown_area ? result.fit.rotation() : Rotation(0);
  const auto joint = [&](int a, int b) -> Eigen::Matrix2d {
    return scene.joint_covariance.block<2, 2>(2 * a, 2 * b);
  };
  const int offset = scene.fresh.size();
  for (int i = 0; i < count; ++i) {
    // What the fit leaves is exact. The fit itself goes back in to first order, like the
    // covariance.
    const Eigen::Vector2d arm = Perpendicular(turn * (fresh[i] - centre));
    Eigen::Vector2d error = mapped[i] - result.fit * fresh[i];
    if (!scene.unknown_area) error += result.fit * centre - centre + result.fit.yaw * arm;
    result.error.segment<2>(2 * i) = error;

    for (int j = 0; j < count; ++j) {
      const Pairing a = pairings[i];
      const Pairing b = pairings[j];
      Eigen::Matrix2d block = joint(offset + a.mapped, offset + b.mapped) +
                              turn * joint(a.fresh, b.fresh) * turn.transpose();
      if (scene.unknown_area) {
        block += *scene.unknown_area / (2 * kPi) * Eigen::Matrix2d::Identity() +
                 kUnknownYawSigma * kUnknownYawSigma * arm *
                     Perpendicular(turn * (fresh[j] - centre)).transpose();
      } else {
        block -= joint(a.fresh, offset + b.mapped) + joint(offset + a.mapped, b.fresh);
      }
      result.covariance.block<2, 2>(2 * i, 2 * j) = block;
    }
  }
  return result;
}

// The log-odds of a pairing, but for its Gaussian's exponent and determinant.
double BaseEvidence(const MatchScene& scene, Pairing pairing) {
  const std::string& id = scene.fresh[pairing.fresh].label.id;
  const bool named = !id.empty() && id == scene.mapped[pairing.mapped].label.id;
  return (named ? kIdEvidence : 0) - std::log(2 * kPi * scene.density);
}

// How many pairings there could have been where `mapped_from_fresh` makes the two sets overlap.
int CountChances(const MatchScene& scene, const Pose2& mapped_from_fresh) {
  const double squared_reach = kGroundLandmarks / (kPi * scene.density);
  int fresh_count = 0;
  std::vector<bool> reached(scene.offered_mapped.size());
  for (const Eigen::Vector2d& fresh : scene.offered_fresh) {
    const Eigen::Vector2d moved = mapped_from_fresh * fresh;
    bool overlaps = false;
    for (size_t i = 0; i < reached.size(); ++i) {
      if ((scene.offered_mapped[i] - moved).squaredNorm() < squared_reach)
        reached[i] = overlaps = true;
    }
    fresh_count += overlaps;
  }
  return std::min<int>(fresh_count, std::count(reached.begin(), reached.end(), true));
}

// Drops the pairings that the others do not bear out, worst first, and scores what is left.
Scored Score(const MatchScene& scene, Hypothesis pairings) {
  while (!pairings.empty()) {
    const Innovation innovation = Innovate(scene, pairings);
    const Eigen::LLT<Eigen::MatrixXd> cholesky(innovation.covariance);
    if (cholesky.info() != Eigen::Success) break;
    const Eigen::MatrixXd precision =
        cholesky.solve(Eigen::MatrixXd::Identity(innovation.error.size(), innovation.error.size()));
    const Eigen::VectorXd pull = precision * innovation.error;
    const double half_log_determinant = cholesky.matrixLLT().diagonal().array().log().sum();

    Scored scored{pairings, innovation.fit, -innovation.error.dot(pull) / 2 - half_log_determinant};
    std::pair<double, int> worst = {0, -1};
    const int count = pairings.size();
    const bool lattice = std::ranges::count_if(pairings, [&](Pairing pairing) {
                           return scene.regular[pairing.mapped];
                         }) >= kLatticeShare * count;
    double repeated = 0;
    double best_repeated = 0;
    for (int i = 0; i < count; ++i) {
      // Each pairing, given all the others.
      const Eigen::Matrix2d own = precision.block<2, 2>(2 * i, 2 * i);
      const double surprise = SquaredMahalanobis(Eigen::Vector2d(pull.segment<2>(2 * i)), own);
      const double base = BaseEvidence(scene, pairings[i]);
      const double gain = base + (std::log(own.determinant()) - surprise) / 2;
      worst = std::min(worst, {surprise > kPositionGate ? -surprise : gain, i});
      scored.evidence += base;
      if (lattice || scene.regular[pairings[i].mapped]) {
        repeated += gain - kChanceCost;
        best_repeated = std::max(best_repeated, gain - kChanceCost);
      }
      const Eigen::Matrix2d local = scene.fresh[pairings[i].fresh].position.covariance +
                                    scene.mapped[pairings[i].mapped].position.covariance;
      const Eigen::Matrix2d alone = innovation.covariance.block<2, 2>(2 * i, 2 * i);
      const double narrowing = std::log(alone.determinant() / local.determinant()) / 2;
      scored.information = i == 0 ? narrowing : std::min(scored.information, narrowing);
    }
    if (worst.second < 0) {
      // The thresholds allow for the first.
      scored.evidence -= kChanceCost * (std::max(count, CountChances(scene, innovation.fit)) - 1);
      scored.distinct_evidence = scored.evidence - repeated + best_repeated;
      return scored;
    }
    pairings.erase(pairings.begin() + worst.second);
  }
  return {};
}

// Whether two mapped landmarks might be one that the map holds twice.
bool MayCoincide(const MatchScene& scene, int a, int b) {
  const int i = 2 * (scene.fresh.size() + a);
  const int j = 2 * (scene.fresh.size() + b);
  const Eigen::MatrixXd& joint = scene.joint_covariance;
  const Eigen::Matrix2d covariance = joint.block<2, 2>(i, i) + joint.block<2, 2>(j, j) -
                                     joint.block<2, 2>(i, j) - joint.block<2, 2>(j, i);
  const Eigen::Vector2d gap = scene.mapped[a].position.mean - scene.mapped[b].position.mean;
  return a == b || SquaredMahalanobis(gap, covariance) < kPositionGate;
}

// The pairings of `best` that `rival` does not dispute. A rival that puts the landmarks elsewhere
// disputes them all.
Hypothesis Undisputed(const MatchScene& scene, const Hypothesis& best, const Hypothesis& rival) {
  const auto agree = [&](Pairing a, Pairing b) {
    return a.fresh == b.fresh && MayCoincide(scene, a.mapped, b.mapped);
  };
  Hypothesis kept;
  bool shares_any = false;
  for (const Pairing pairing : best) {
    const bool shared = std::ranges::any_of(rival, [&](Pairing r) { return agree(pairing, r); });
    const bool disputed =
        std::ranges::any_of(rival, [&](Pairing r) { return r.fresh == pairing.fresh; });
    shares_any |= shared;
    if (shared || !disputed) kept.push_back(pairing);
  }
  return shares_any ? kept : Hypothesis();
}

}  // namespace

Verdict Verify(const MatchScene& scene, std::span<const Hypothesis> hypotheses) {
  std::vector<Scored> scores;
  for (const Hypothesis& hypothesis : hypotheses) scores.push_back(Score(scene, hypothesis));
  std::ranges::stable_sort(scores, std::greater(), &Scored::evidence);
  if (scores.empty() || scores.front().pairings.empty()) return {};

  Hypothesis agreed = scores.front().pairings;
  for (const Scored& rival : std::span(scores).subspan(1)) {
    if (rival.pairings.empty() || rival.evidence < scores.front().evidence - kRivalEvidence)
      continue;
    const Hypothesis kept = Undisputed(scene, scores.front().pairings, rival.pairings);
    // Where the gates are tight, a rival that shares nothing moves nothing either.
    const bool tight = scores.front().information < 1;
    std::erase_if(agreed, [&](Pairing pairing) {
      if (std::ranges::binary_search(kept, pairing)) return false;
      return !tight || std::ranges::any_of(rival.pairings,
                                           [&](Pairing r) { return r.fresh == pairing.fresh; });
    });
  }
  const Scored best = agreed == scores.front().pairings ? scores.front() : Score(scene, agreed);
  const double needed =
      scene.unknown_area ? kJoinEvidence
                         : kLeastEvidence + std::clamp(best.information - 1, 0.0, kClosureEvidence);
  if (best.distinct_evidence < needed) {
    // Chance has odds of one.
    const double top = std::max(0.0, scores.front().distinct_evidence);
    double total = std::exp(-top);
    for (const Scored& scored : scores) {
      if (!scored.pairings.empty()) total += std::exp(scored.distinct_evidence - top);
    }
    return {.tentative = scores.front().pairings,
            .probability = std::exp(scores.front().distinct_evidence - top) / total};
  }
  return {best.pairings,
          best.mapped_from_fresh,
          best.information > 2,
          {},
          1 / (1 + std::exp(-best.distinct_evidence))};
}

bool StandsInRegularRow(const Eigen::Vector2d& point, std::span<const Eigen::Vector2d> neighbours,
                        double tolerance) {
  const auto occupied = [&](const Eigen::Vector2d& place) {
    return std::ranges::any_of(
        neighbours, [&](const auto& other) { return (other - place).norm() < tolerance; });
  };
  return std::ranges::any_of(
      neighbours.first(std::min<size_t>(3, neighbours.size())), [&](const auto& next) {
        const Eigen::Vector2d step = next - point;
        return step.norm() > 4 * tolerance && (occupied(point - step) || occupied(next + step));
      });
}

}  // namespace driftless
