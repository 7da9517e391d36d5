// What the commands print for people.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "driftless/v1/map.pb.h"
#include "driftless/v1/revision.pb.h"

namespace driftless {

// In UTC, to the second.
std::string DateOf(const google::protobuf::Timestamp& time);

// To standard error.
void PrintWarning(absl::string_view warning);

// To standard output, in aligned columns. The first row is the heading.
void PrintColumns(const std::vector<std::vector<std::string>>& rows);
void PrintMaps(const std::vector<v1::Map>& maps);
// For a map that has one.
void PrintScope(const v1::Map& map);
void PrintRevisions(const std::vector<v1::Revision>& revisions);
void PrintSessions(const std::vector<v1::Session>& sessions);

// Draws on standard error if that is a terminal, and wipes itself at the end.
class ProgressBar {
 public:
  ProgressBar();
  ~ProgressBar() { Wipe(); }

  // From 0 to 1.
  void Show(double share);
  void Wipe();

 private:
  bool on_terminal_;
  int shown_percent_ = -1;
};

}  // namespace driftless
