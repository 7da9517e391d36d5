#include "server/maps/diagnosis.h"

#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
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
  Diagnosis diagnosis{
      estimate.state, estimate.reason, {}, estimate.scan_fit, estimate.since_confirmed};
  for (const Finding& finding : estimate.findings) diagnosis.findings.push_back(finding.kind);
  return diagnosis;
}

void Diagnosis::Log(const Logger& log, const std::string& map, const SessionInfo& session) const {
  constexpr std::array kStates = {"local", "tracking", "lost"};
  const std::string why = LabelOf(reason);
  const std::string found = absl::StrJoin(
      findings, ",", [](std::string* out, FindingKind kind) { *out += LabelOf(kind); });
  const std::string fit = scan_fit ? absl::StrFormat("%.2f", *scan_fit) : "";
  const std::string since =
      since_confirmed
          ? absl::StrFormat("%.1f s, %.1f m", since_confirmed->seconds, since_confirmed->distance)
          : "";
  log.Write(state == TrackingState::kLost ? LogLevel::kWarning : LogLevel::kInfo, "session state",
            {{"map", map},
             {"session", static_cast<int64_t>(session.id)},
             {"vehicle", session.vehicle},
             {"state", kStates.at(static_cast<int>(state))},
             {"reason", why},
             {"findings", found},
             {"scan_fit", fit},
             {"since_confirmed", since}});
}

void Diagnosis::AddTo(Census& census) const {
  if (reason != StateReason::kNone) ++census.reasons[LabelOf(reason)];
  for (const FindingKind kind : findings) ++census.findings[LabelOf(kind)];
  census.worst_scan_fit = std::min(census.worst_scan_fit, scan_fit.value_or(1));
  if (!since_confirmed) return;
  census.unconfirmed_seconds = std::max(census.unconfirmed_seconds, since_confirmed->seconds);
  census.unconfirmed_metres = std::max(census.unconfirmed_metres, since_confirmed->distance);
}

void ListDiagnoses(Census& census) {
  for (int i = 1; i <= v1::StateReason_MAX; ++i)
    census.reasons.try_emplace(LabelOf(static_cast<StateReason>(i)));
  for (int i = 1; i <= v1::FindingKind_MAX; ++i)
    census.findings.try_emplace(LabelOf(static_cast<FindingKind>(i)));
}

}  // namespace driftless::server
