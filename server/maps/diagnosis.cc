#include "server/maps/diagnosis.h"

#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::server {
namespace {

std::string LabelOf(StateReason reason) {
  if (reason == StateReason::kNone) return "";
  return absl::AsciiStrToLower(
      absl::StripPrefix(v1::StateReason_Name(static_cast<int>(reason)), "STATE_REASON_"));
}

std::string LabelOf(FindingKind kind) {
  return absl::AsciiStrToLower(
      absl::StripPrefix(v1::FindingKind_Name(static_cast<int>(kind)), "FINDING_KIND_"));
}

}  // namespace

Diagnosis Diagnosis::Of(const Estimate& estimate) {
  Diagnosis diagnosis{estimate.state, estimate.reason};
  for (const Finding& finding : estimate.findings) diagnosis.findings.push_back(finding.kind);
  return diagnosis;
}

void Diagnosis::Log(const Logger& log, const std::string& map, const SessionInfo& session) const {
  constexpr std::array kStates = {"local", "tracking", "lost"};
  const std::string why = LabelOf(reason);
  const std::string found = absl::StrJoin(
      findings, ",", [](std::string* out, FindingKind kind) { *out += LabelOf(kind); });
  log.Write(state == TrackingState::kLost ? LogLevel::kWarning : LogLevel::kInfo, "session state",
            {{"map", map},
             {"session", static_cast<int64_t>(session.id)},
             {"vehicle", session.vehicle},
             {"state", kStates.at(static_cast<int>(state))},
             {"reason", why},
             {"findings", found}});
}

void Diagnosis::AddTo(Census& census) const {
  if (reason != StateReason::kNone) ++census.reasons[LabelOf(reason)];
  for (const FindingKind kind : findings) ++census.findings[LabelOf(kind)];
}

void ListDiagnoses(Census& census) {
  for (int i = 1; i <= v1::StateReason_MAX; ++i)
    census.reasons.try_emplace(LabelOf(static_cast<StateReason>(i)));
  for (int i = 1; i <= v1::FindingKind_MAX; ++i)
    census.findings.try_emplace(LabelOf(static_cast<FindingKind>(i)));
}

}  // namespace driftless::server
