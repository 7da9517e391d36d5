#include "core/landmarks/gcbb.h"

#include <algorithm>

namespace driftless {
namespace {

// Chi-squared with one degree of freedom at 99.7%.
constexpr double kDistanceGate = 9;
// What drift may add to a distance between two landmarks, as a share of it.
constexpr double kDistanceDrift = 0.005;
// A rival with more pairings fewer than this cannot come close in likelihood.
constexpr int kRivalSlack = 1;
constexpr size_t kMaxHypotheses = 12;

// The distances within one set, and their variances. Floats keep the tables in the cache.
class DistanceTable {
 public:
  struct Distance {
    float length;
    float variance;
  };

  explicit DistanceTable(std::span<const UncertainPoint> points)
      : size_(points.size()), distances_(size_ * size_) {
    for (size_t a = 0; a < size_; ++a) {
      for (size_t b = 0; b < a; ++b) {
        const Eigen::Vector2d line = points[a].mean - points[b].mean;
        const Eigen::Matrix2d covariance = points[a].covariance + points[b].covariance;
        const double squared = line.squaredNorm();
        // Points that nearly coincide have no clear line between them.
        const double along = squared > kDistanceGate * covariance.trace()
                                 ? line.dot(covariance * line) / squared
                                 : covariance.trace();
        distances_[a * size_ + b] = distances_[b * size_ + a] = {
            static_cast<float>(std::sqrt(squared)),
            static_cast<float>(along + kDistanceDrift * kDistanceDrift * squared)};
      }
    }
  }

  const Distance* row(int a) const { return &distances_[a * size_]; }

 private:
  size_t size_;
  std::vector<Distance> distances_;
};

class BranchAndBound {
 public:
  BranchAndBound(std::span<const UncertainPoint> fresh, std::span<const UncertainPoint> mapped,
                 int least_size, int64_t budget)
      : fresh_(fresh),
        mapped_(mapped),
        needed_(least_size),
        budget_(budget),
        open_(fresh.size() + 1) {}

  GcbbResult Run(std::vector<Pairing> allowed) {
    std::sort(allowed.begin(), allowed.end());
    open_[0] = std::move(allowed);
    Branch();
    std::erase_if(result_.hypotheses,
                  [&](const Hypothesis& h) { return static_cast<int>(h.size()) < needed_; });
    return std::move(result_);
  }

 private:
  // The pairings in open_[depth] agree with all those chosen.
  void Branch() {
    const int depth = chosen_.size();
    const std::vector<Pairing>& open = open_[depth];
    if (open.empty()) return Record();
    int reachable = depth;
    for (size_t i = 0; i < open.size(); ++i)
      reachable += i == 0 || open[i].fresh != open[i - 1].fresh;

    for (auto group = open.begin(); group != open.end(); --reachable) {
      const auto rest =
          std::find_if(group, open.end(), [&](Pairing p) { return p.fresh != group->fresh; });
      for (; group != rest; ++group) {
        if (reachable < needed_) return;
        result_.work += 1 + (open.end() - rest);
        if (result_.work > budget_) {
          result_.complete = false;
          return;
        }
        Narrow(*group, {rest, open.end()}, open_[depth + 1]);
        chosen_.push_back(*group);
        Branch();
        chosen_.pop_back();
      }
    }
  }

  void Narrow(Pairing choice, std::span<const Pairing> open, std::vector<Pairing>& kept) const {
    const DistanceTable::Distance* fresh = fresh_.row(choice.fresh);
    const DistanceTable::Distance* mapped = mapped_.row(choice.mapped);
    kept.clear();
    for (const Pairing other : open) {
      const float error = fresh[other.fresh].length - mapped[other.mapped].length;
      if (error * error <=
              kDistanceGate * (fresh[other.fresh].variance + mapped[other.mapped].variance) &&
          other.mapped != choice.mapped) {
        kept.push_back(other);
      }
    }
  }

  void Record() {
    std::vector<Hypothesis>& all = result_.hypotheses;
    const int size = chosen_.size();
    const auto includes = [&](const Hypothesis& h) { return std::ranges::includes(h, chosen_); };
    if (size < needed_ || std::ranges::any_of(all, includes)) return;
    needed_ = std::max(needed_, size - kRivalSlack);
    all.insert(
        std::ranges::find_if(all, [&](const Hypothesis& h) { return h.size() < chosen_.size(); }),
        chosen_);
    if (all.size() > kMaxHypotheses) {
      needed_ = std::max<int>(needed_, all.back().size());
      all.pop_back();
    }
  }

  const DistanceTable fresh_;
  const DistanceTable mapped_;
  int needed_;
  const int64_t budget_;
  std::vector<std::vector<Pairing>> open_;
  Hypothesis chosen_;
  GcbbResult result_;
};

}  // namespace

GcbbResult SearchGcbb(std::span<const UncertainPoint> fresh, std::span<const UncertainPoint> mapped,
                      std::vector<Pairing> allowed, int least_size, int64_t budget) {
  return BranchAndBound(fresh, mapped, least_size, budget).Run(std::move(allowed));
}

}  // namespace driftless
