// Finds when evidence last tied each session's pose to what the map knew before.
#pragma once

#include <map>
#include <optional>

#include "core/mapping/biases/bias_map.h"

namespace driftless {

class Confirmations {
 public:
  explicit Confirmations(const BiasMap* map) : map_(map) {}

  // `head` is the session's newest anchor, and `time` its clock.
  std::optional<Confirmation> Latest(AnchorId head, absl::Time time);
  void EndSession(SessionId session) { latest_.erase(session); }

  void Fields(auto& archive) { archive(latest_); }

 private:
  struct Record {
    int anchor = 0;
    FactorId factor{};
    absl::Time time;

    void Fields(auto& archive) { archive(anchor, factor, time); }
  };

  // The anchor's newest factor that confirms it.
  std::optional<FactorId> NewestTie(AnchorId id) const;

  const BiasMap* map_;
  std::map<SessionId, Record> latest_;
};

}  // namespace driftless
