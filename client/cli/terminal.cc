#include "client/cli/terminal.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/formats/messages.h"

namespace driftless {
namespace {

constexpr int kBarColumns = 40;

std::string SessionFlags(const v1::Session& session) {
  return absl::StrCat(session.connected() ? "open"
                      : session.open()    ? "disconnected"
                                          : "ended",
                      session.dropped() ? ",dropped" : "");
}

}  // namespace

void PrintWarning(absl::string_view warning) { absl::FPrintF(stderr, "warning: %s\n", warning); }

void PrintColumns(const std::vector<std::vector<std::string>>& rows) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  for (const auto& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i)
      absl::StrAppendFormat(&line, "%-*s  ", widths[i], row[i]);
    absl::PrintF("%s\n", absl::StripTrailingAsciiWhitespace(line));
  }
}

void PrintMaps(const std::vector<v1::Map>& maps) {
  std::vector<std::vector<std::string>> rows = {{"MAP", "STATUS", "SYSTEM", "OPEN", "SESSIONS",
                                                 "ANCHORS", "SUBMAPS", "LANDMARKS", "CLOSURES",
                                                 "REVISION"}};
  for (const v1::Map& map : maps) {
    const v1::MapStatistics& has = map.statistics();
    const std::string& system = map.options().coordinate_system();
    rows.push_back({map.name(), map.frozen() ? "frozen" : "learning", system.empty() ? "-" : system,
                    absl::StrCat(map.open_session_count()), absl::StrCat(map.session_count()),
                    absl::StrCat(has.anchors()), absl::StrCat(has.submaps()),
                    absl::StrCat(has.landmarks()),
                    absl::StrCat(has.closures_accepted() - has.closures_retracted()),
                    absl::StrCat(map.revision())});
  }
  PrintColumns(rows);
  for (const v1::Map& map : maps) {
    if (!map.fault().empty()) PrintWarning(map.name() + ": " + map.fault());
  }
}

void PrintSessions(const std::vector<v1::Session>& sessions) {
  std::vector<std::vector<std::string>> rows = {
      {"SESSION", "VEHICLE", "STATUS", "ACCEPTED", "REFUSED", "STATE", "X", "Y", "YAW", "SIGMA"}};
  for (const v1::Session& session : sessions) {
    auto& row = rows.emplace_back(
        std::vector{absl::StrCat(session.session_id()), session.vehicle(), SessionFlags(session),
                    absl::StrCat(session.accepted_count()), absl::StrCat(session.refused_count())});
    if (!session.has_estimate()) continue;
    const v1::Estimate& estimate = session.estimate();
    row.push_back(StateWord(estimate.state()));
    const v1::Pose2& pose = estimate.map_from_body();
    const double sigma = std::sqrt(estimate.covariance().xx() + estimate.covariance().yy());
    for (const double value : {pose.x(), pose.y(), pose.yaw(), sigma}) {
      row.push_back(absl::StrFormat("%.3f", value));
    }
  }
  PrintColumns(rows);
  for (const v1::Session& session : sessions) {
    if (const std::string remarks = Remarks(session.estimate()); session.open() && !remarks.empty())
      absl::PrintF("%s: %s\n", session.vehicle(), remarks);
    if (!session.warning().empty()) PrintWarning(session.vehicle() + ": " + session.warning());
  }
}

ProgressBar::ProgressBar() : on_terminal_(isatty(STDERR_FILENO) == 1) {}

void ProgressBar::Show(double share) {
  const int percent = std::clamp(static_cast<int>(100 * share), 0, 100);
  if (!on_terminal_ || std::exchange(shown_percent_, percent) == percent) return;
  absl::FPrintF(stderr, "\r[%-*s] %3d%%", kBarColumns,
                std::string(percent * kBarColumns / 100, '#'), percent);
}

void ProgressBar::Wipe() {
  if (std::exchange(shown_percent_, -1) >= 0) std::fputs("\r\033[K", stderr);
}

}  // namespace driftless
