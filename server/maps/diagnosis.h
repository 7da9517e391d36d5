// A session's state, its reason and its findings, as they go to the log and the metrics.
#pragma once

#include <string>
#include <vector>

#include "core/session/session.h"
#include "server/ops/log.h"
#include "server/ops/metrics.h"

namespace driftless::server {

struct Diagnosis {
  static Diagnosis Of(const Estimate& estimate);

  void Log(const Logger& log, const std::string& map, const SessionInfo& session) const;
  void AddTo(Census& census) const;
  // The numbers are left out, since they change all the time.
  bool operator==(const Diagnosis& other) const {
    return state == other.state && reason == other.reason && findings == other.findings;
  }

  TrackingState state = TrackingState::kLocal;
  StateReason reason = StateReason::kNoMotion;
  std::vector<FindingKind> findings;
  std::optional<double> scan_fit;
  std::optional<Estimate::Since> since_confirmed;
};

// Gives every reason and finding a count of zero, so that its series exists before it first occurs.
void ListDiagnoses(Census& census);

}  // namespace driftless::server
