// One line of a map's list of revisions.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace driftless::server {

// The numbers are stored, and are those of driftless.v1.RevisionCause.
enum class RevisionCause {
  kOperator = 1,
  kFreeze,
  kSchedule,
  kHistory,
  kLayer,
  kAlignment,
  kRollback,
  kDroppedSession,
  kBackup,
  kMigration,
  kImport,
  kErasure
};

// RevisionEntry in proto/driftless/storage/v2/revision.proto describes the fields.
struct RevisionEntry {
  // Zero for none.
  int64_t number = 0;
  absl::Time time;
  RevisionCause cause{};
  int64_t segment = 0;
  int64_t manifest = -1;
  int64_t submaps = 0;
  int64_t landmarks = 0;
  int64_t bytes = 0;
  std::string coordinate_system;
  int64_t restored = 0;
};

std::string EncodeEntry(const RevisionEntry& entry);
std::optional<RevisionEntry> DecodeEntry(const std::string& bytes);

}  // namespace driftless::server
