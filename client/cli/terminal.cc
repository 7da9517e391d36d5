#include "client/cli/terminal.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "client/cli/flag_values.h"
#include "client/formats/enum_words.h"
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

std::string CauseWords(const v1::Revision& revision) {
  if (revision.restored_number() > 0)
    return absl::StrCat("rollback to ", revision.restored_number());
  return EnumWords(v1::RevisionCause_Name(revision.cause()), "REVISION_CAUSE_");
}

}  // namespace

std::string DateOf(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixSeconds(time.seconds()),
                          absl::UTCTimeZone());
}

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

void PrintScope(const v1::Map& map) {
  const v1::LearningScope& scope = map.learning_scope();
  absl::PrintF("%s learns only%s%s\n", map.name(),
               scope.vehicle().empty() ? "" : " from " + scope.vehicle(),
               scope.has_area() ? " within " + AreaAsFlag(scope.area()) : "");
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
    if (map.has_learning_scope()) PrintScope(map);
    if (!map.fault().empty()) PrintWarning(map.name() + ": " + map.fault());
  }
}

void PrintSessions(const std::vector<v1::Session>& sessions) {
  std::vector<std::vector<std::string>> rows = {{"SESSION", "VEHICLE", "STATUS", "ACCEPTED",
                                                 "REFUSED", "STATE", "X", "Y", "YAW", "SIGMA",
                                                 "LEVEL", "FIT", "UNCONFIRMED"}};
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
    row.push_back(absl::StrCat(estimate.level()));
    row.push_back(estimate.has_scan_fit() ? absl::StrFormat("%.2f", estimate.scan_fit()) : "-");
    row.push_back(estimate.has_since_confirmed() ? SinceWords(estimate.since_confirmed()) : "-");
  }
  PrintColumns(rows);
  for (const v1::Session& session : sessions) {
    if (const std::string remarks = Remarks(session.estimate()); session.open() && !remarks.empty())
      absl::PrintF("%s: %s\n", session.vehicle(), remarks);
    if (!session.warning().empty()) PrintWarning(session.vehicle() + ": " + session.warning());
  }
}

void PrintRevisions(const std::vector<v1::Revision>& revisions) {
  std::vector<std::vector<std::string>> rows = {
      {"REVISION", "PUBLISHED", "CAUSE", "SYSTEM", "SUBMAPS", "LANDMARKS", "SIZE"}};
  for (const v1::Revision& revision : revisions) {
    rows.push_back({absl::StrCat(revision.number()), DateOf(revision.publish_time()),
                    CauseWords(revision),
                    revision.coordinate_system().empty() ? "-" : revision.coordinate_system(),
                    absl::StrCat(revision.submap_count()), absl::StrCat(revision.landmark_count()),
                    absl::StrFormat("%.2f MB", revision.size_bytes() / 1e6)});
  }
  PrintColumns(rows);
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
