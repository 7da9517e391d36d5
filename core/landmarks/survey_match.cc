#include "core/landmarks/survey_match.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/geometry/gates.h"
#include "core/geometry/point_index.h"
#include "core/geometry/rigid_fit.h"
#include "core/landmarks/constellation_index.h"

namespace driftless {
namespace {

// A group is a landmark and its neighbours, over which drift is negligible.
constexpr size_t kGroupSize = 16;
constexpr double kGroupRadius = 60;
constexpr size_t kGroupSuggestions = 200;
constexpr int64_t kGroupBudget = 5'000'000;
// Fewer landmarks than this fit somewhere in a large survey by chance.
constexpr int kLeastGroupPairings = 5;
// Two hypotheses that put a group this many metres apart are rivals.
constexpr double kRivalDistance = 1;
// A learnt map may be out of shape by this many metres, and this share of the distance from its
// centre.
constexpr double kShapeSlack = 1;
constexpr double kShapeShare = 0.03;

class SurveyMatcher {
 public:
  SurveyMatcher(std::span<const LearntLandmark> learnt, std::span<const Landmark> survey)
      : learnt_(learnt), survey_(survey) {
    for (size_t i = 0; i < survey.size(); ++i) survey_index_.Add(i, survey[i].position.mean);
  }

  SurveyMatch Match(bool may_share_frame) const {
    std::vector<Pairing> pairings = ById();
    std::ranges::copy(ByShape(), std::back_inserter(pairings));
    SurveyMatch match{Consistent(Unique(pairings))};
    const size_t fitting = std::ranges::count_if(
        match.pairings, [&](Pairing pairing) { return Fits(pairing, Placed(pairing.fresh)); });
    match.in_place = may_share_frame && 2 * fitting >= match.pairings.size();
    if (!match.in_place && match.pairings.empty()) return match;
    if (!match.in_place) match.survey_from_map = Fit(match.pairings);
    AddByPosition(match);
    return match;
  }

 private:
  const UncertainPoint& Placed(int index) const { return learnt_[index].landmark.position; }

  UncertainPoint Local(int index) const {
    return {Placed(index).mean, learnt_[index].local_variance * Eigen::Matrix2d::Identity()};
  }

  bool Admits(Pairing pairing) const {
    return learnt_[pairing.fresh].landmark.label.Admits(survey_[pairing.mapped].label);
  }

  bool Fits(Pairing pairing, const UncertainPoint& learnt) const {
    const UncertainPoint& surveyed = survey_[pairing.mapped].position;
    return SquaredMahalanobis(Eigen::Vector2d(learnt.mean - surveyed.mean),
                              Eigen::Matrix2d(learnt.covariance + surveyed.covariance +
                                              Local(pairing.fresh).covariance)) < kPositionGate;
  }

  Pose2 Fit(std::span<const Pairing> pairings) const {
    std::vector<Eigen::Vector2d> from;
    std::vector<Eigen::Vector2d> to;
    for (const Pairing pairing : pairings) {
      from.push_back(Placed(pairing.fresh).mean);
      to.push_back(survey_[pairing.mapped].position.mean);
    }
    return FitRigid(from, to);
  }

  // Those that share neither end with another.
  static std::vector<Pairing> Unique(const std::vector<Pairing>& pairings) {
    const std::set<Pairing> distinct(pairings.begin(), pairings.end());
    std::map<int, int> of_learnt;
    std::map<int, int> of_survey;
    for (const Pairing pairing : distinct) {
      ++of_learnt[pairing.fresh];
      ++of_survey[pairing.mapped];
    }
    std::vector<Pairing> unique;
    std::ranges::copy_if(distinct, std::back_inserter(unique), [&](Pairing pairing) {
      return of_learnt[pairing.fresh] == 1 && of_survey[pairing.mapped] == 1;
    });
    return unique;
  }

  std::vector<Pairing> ById() const {
    absl::flat_hash_map<std::string, int> surveyed;
    for (size_t i = 0; i < survey_.size(); ++i) {
      if (!survey_[i].label.id.empty()) surveyed.emplace(survey_[i].label.id, i);
    }
    std::vector<Pairing> pairings;
    for (int i = 0; i < std::ssize(learnt_); ++i) {
      const auto found = surveyed.find(learnt_[i].landmark.label.id);
      if (found != surveyed.end()) pairings.push_back({i, found->second});
    }
    return pairings;
  }

  std::vector<Pairing> ByShape() const {
    if (std::ssize(learnt_) < kLeastGroupPairings) return {};
    const ConstellationIndex constellations = ConstellationIndex::Of(survey_index_);
    PointIndex learnt_index(kGroupRadius / 4);
    for (size_t i = 0; i < learnt_.size(); ++i) learnt_index.Add(i, Placed(i).mean);
    std::vector<Pairing> pairings;
    std::vector<bool> grouped(learnt_.size());
    for (size_t seed = 0; seed < learnt_.size(); ++seed) {
      if (grouped[seed]) continue;
      const std::vector<int> group = learnt_index.Near(Placed(seed).mean, kGroupRadius, kGroupSize);
      for (const int index : group) grouped[index] = true;
      std::ranges::copy(MatchGroup(group, constellations), std::back_inserter(pairings));
    }
    return pairings;
  }

  Hypothesis MatchGroup(std::span<const int> group,
                        const ConstellationIndex& constellations) const {
    std::vector<UncertainPoint> points;
    for (const int index : group) points.push_back(Local(index));
    std::vector<int> candidates;
    std::vector<UncertainPoint> surveyed;
    std::vector<Pairing> allowed;
    for (const Pairing pairing : constellations.Suggest(points, kGroupSuggestions)) {
      if (!Admits({group[pairing.fresh], pairing.mapped})) continue;
      const int place = std::ranges::find(candidates, pairing.mapped) - candidates.begin();
      if (place == std::ssize(candidates)) {
        candidates.push_back(pairing.mapped);
        surveyed.push_back(survey_[pairing.mapped].position);
      }
      allowed.push_back({pairing.fresh, place});
    }
    if (allowed.empty()) return {};
    GcbbResult found = SearchGcbb(points, surveyed, allowed, kLeastGroupPairings, kGroupBudget);
    if (!found.complete || found.hypotheses.empty()) return {};
    for (Hypothesis& hypothesis : found.hypotheses) {
      for (Pairing& pairing : hypothesis)
        pairing = {group[pairing.fresh], candidates[pairing.mapped]};
    }
    const Hypothesis& best = found.hypotheses.front();
    const Eigen::Vector2d centre = Fit(best) * points.front().mean;
    const bool rivalled = std::ranges::any_of(found.hypotheses, [&](const Hypothesis& other) {
      return other.size() + 1 >= best.size() &&
             (Fit(other) * points.front().mean - centre).norm() > kRivalDistance;
    });
    return rivalled ? Hypothesis{} : Unambiguous(best);
  }

  // Without the pairings for which the same motion leaves a second surveyed landmark in the gate.
  Hypothesis Unambiguous(Hypothesis pairings) const {
    const UncertainPose fit{Fit(pairings)};
    std::erase_if(pairings, [&](Pairing pairing) {
      return Gated(pairing.fresh, fit * Local(pairing.fresh)).size() > 1;
    });
    return pairings;
  }

  // The surveyed landmarks that the learnt one may be, if it lies at `point`.
  std::vector<int> Gated(int learnt, const UncertainPoint& point) const {
    constexpr size_t kCandidates = 4;
    const double reach = kShapeSlack + std::sqrt(kPositionGate) * MajorSigma(point.covariance);
    std::vector<int> near = survey_index_.Near(point.mean, reach, kCandidates);
    std::erase_if(near, [&](int other) {
      return !Admits({learnt, other}) || !Fits({learnt, other}, point);
    });
    return near;
  }

  // Those that one rigid motion explains, if they are the majority. A single one gives no heading.
  std::vector<Pairing> Consistent(std::vector<Pairing> pairings) const {
    for (const size_t given = pairings.size(); pairings.size() > std::max<size_t>(given / 2, 1);) {
      const Pose2 fit = Fit(pairings);
      Eigen::Vector2d centre = Eigen::Vector2d::Zero();
      for (const Pairing pairing : pairings) centre += Placed(pairing.fresh).mean / pairings.size();
      const auto misfit = [&](Pairing pairing) {
        const Eigen::Vector2d& position = Placed(pairing.fresh).mean;
        return (fit * position - survey_[pairing.mapped].position.mean).norm() /
               (kShapeSlack + kShapeShare * (position - centre).norm());
      };
      const double worst = misfit(std::ranges::max(pairings, {}, misfit));
      if (!(worst > 1)) return pairings;
      // A wrong pairing spoils the fit of the others, so only the worst go in each round.
      std::erase_if(pairings, [&](Pairing pairing) { return misfit(pairing) >= 0.8 * worst; });
    }
    return {};
  }

  // Adds the pairs of which each is the only one in the other's gate.
  void AddByPosition(SurveyMatch& match) const {
    std::set<int> paired_learnt;
    std::set<int> paired_survey;
    for (const Pairing pairing : match.pairings) {
      paired_learnt.insert(pairing.fresh);
      paired_survey.insert(pairing.mapped);
    }
    std::vector<Pairing> gated;
    for (int i = 0; i < std::ssize(learnt_); ++i) {
      if (paired_learnt.contains(i)) continue;
      for (const int other : Gated(i, UncertainPose{match.survey_from_map} * Placed(i))) {
        if (!paired_survey.contains(other)) gated.push_back({i, other});
      }
    }
    std::ranges::copy(Unique(gated), std::back_inserter(match.pairings));
  }

  std::span<const LearntLandmark> learnt_;
  std::span<const Landmark> survey_;
  PointIndex survey_index_{kGroupRadius / 4};
};

}  // namespace

SurveyMatch MatchSurvey(std::span<const LearntLandmark> learnt, std::span<const Landmark> survey,
                        bool may_share_frame) {
  if (learnt.empty() || survey.empty()) return {.in_place = may_share_frame};
  return SurveyMatcher(learnt, survey).Match(may_share_frame);
}

}  // namespace driftless
