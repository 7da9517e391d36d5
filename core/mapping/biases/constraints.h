// The evidence in a map's graph that can be taken back, and which factors belong to each piece.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/graph/graph.h"

namespace driftless {

enum class ConstraintId : int {};
// kPrior is where a chain starts by a hint, or by the belief of the mapper before.
enum class ConstraintKind { kScanMatch, kLandmark, kFix, kSighting, kRoad, kPrior };

// Factors that stand or fall together.
struct Constraint {
  ConstraintKind kind{};
  // It places its variables in the absolute frame.
  bool absolute = false;
  std::vector<std::shared_ptr<const Factor>> factors;
};

// Two poses or points that factors join, or without `to` one that absolute evidence holds.
struct Connection {
  VariableId from{};
  std::optional<VariableId> to;

  void Fields(auto& archive) { archive(from, to); }
};

class Constraints {
 public:
  struct Entry {
    ConstraintKind kind{};
    bool absolute = false;
    std::vector<FactorId> factors;

    void Fields(auto& archive) { archive(kind, absolute, factors); }
  };

  explicit Constraints(Graph* graph) : graph_(graph) {}

  // None of its variables may be retired. BiasMap::Add sees to that.
  ConstraintId Add(Constraint constraint);
  void Retract(ConstraintId id);
  // The same, and quicker, where another constraint has already taken this one's place.
  void Supersede(ConstraintId id);
  void SupersedeAllOn(VariableId variable);
  // The fixes and priors on a pose.
  void RetractPlacing(VariableId pose);
  // Retracts only the worst outlier's constraint and its like, because a wrong constraint also
  // makes its right neighbours look wrong.
  void RetractWorst(std::span<const FactorId> outliers);
  // The constraints to which these factors belong.
  void RetractAll(std::span<const FactorId> factors);

  // False once it has been retracted, or one of its anchors has been retired.
  bool Holds(ConstraintId id) const { return entries_.contains(id); }
  // Null for a factor that is no constraint's, such as a link of a chain.
  const Entry* OwnerOf(FactorId factor) const;
  // Whether the factor is absolute evidence. One on a single pose, such as a road, is even though
  // it places no frame.
  bool IsAbsolute(FactorId factor) const;
  const std::map<ConstraintId, Entry>& entries() const { return entries_; }

  // The landmark constraints that the solution has contradicted since the last call.
  std::vector<ConstraintId> TakeRejectedLandmarks() { return std::exchange(rejected_, {}); }
  // What retractions may have broken since the last call.
  std::vector<Connection> TakeRetractedConnections() { return std::exchange(retracted_, {}); }
  bool has_retracted_connections() const { return !retracted_.empty(); }

  // Scan matches are counted by themselves. Other sources say what they consider a closure.
  void CountClosures(int64_t accepted, int64_t retracted) {
    closures_accepted_ += accepted;
    closures_retracted_ += retracted;
  }
  int64_t closures_accepted() const { return closures_accepted_; }
  int64_t closures_retracted() const { return closures_retracted_; }

  void Fields(auto& archive) {
    archive(entries_, owners_, next_id_, rejected_, retracted_, closures_accepted_,
            closures_retracted_);
  }

 private:
  Graph* graph_;
  std::map<ConstraintId, Entry> entries_;
  absl::flat_hash_map<FactorId, ConstraintId> owners_;
  int next_id_ = 0;
  std::vector<ConstraintId> rejected_;
  std::vector<Connection> retracted_;
  int64_t closures_accepted_ = 0;
  int64_t closures_retracted_ = 0;
};

}  // namespace driftless
