// Turns the solution into what each open session needs to know of it.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/confirmations.h"
#include "core/mapping/map_error.h"

namespace driftless {

// Anchors are numbered as in their chains, and the caller fills in the datum.
class Corrector {
 public:
  Corrector(BiasMap* map, std::span<ConstraintSource* const> sources, MapError* map_error,
            double lost_sigma)
      : map_(map), sources_(sources), map_error_(map_error), lost_sigma_(lost_sigma) {}

  void Add(const Keyframe& keyframe);
  void EndSession(SessionId session) {
    heads_.erase(session);
    confirmations_.EndSession(session);
  }
  // Of those that are open, and have given a keyframe.
  size_t session_count() const { return heads_.size(); }
  void MarkAllChanged();

  // See Mapper.
  std::vector<Correction> TakeCorrections();
  std::optional<Correction> CorrectionFor(SessionId session);
  std::vector<Keyframe> Continuations();

  // What the solution lacks of an anchor's covariance.
  Eigen::Matrix3d MissingError(AnchorId anchor) const {
    return SourcesError(anchor) + map_error_->At(anchor);
  }

  void Fields(auto& archive) { archive(heads_, corrected_generation_, confirmations_); }

 private:
  // Where an open session has got to.
  struct Head {
    AnchorId anchor;
    int64_t last_sequence = 0;
    absl::Time time;
    bool has_news = true;
    // The session has been in the map's frame at some time.
    bool was_placed = false;
    // It was lost when this mapper took it over, and has not been placed since.
    bool came_lost = false;

    void Fields(auto& archive) {
      archive(anchor, last_sequence, time, has_news, was_placed, came_lost);
    }
  };
  // A correction without the map's own error.
  struct Belief {
    Correction correction;
    bool has_fixes = false;
  };

  Belief BeliefAt(Head& head);
  Correction Correct(Head& head);
  Eigen::Matrix3d SourcesError(AnchorId anchor) const;

  BiasMap* map_;
  std::span<ConstraintSource* const> sources_;
  MapError* map_error_;
  double lost_sigma_;
  std::map<SessionId, Head> heads_;
  int64_t corrected_generation_ = 0;
  Confirmations confirmations_{map_};
};

}  // namespace driftless
