// A drift model as JSON: the fields of v1::DriftModel under their own names, and `format_version`.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "driftless/v1/drift.pb.h"

namespace driftless {

// Refuses a newer version, an unknown key and a missing one.
absl::StatusOr<v1::DriftModel> ReadDriftModel(const std::string& path);

absl::Status WriteDriftModel(const std::string& path, const v1::DriftModel& model);

}  // namespace driftless
