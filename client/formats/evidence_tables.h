// The CSV files of a recording folder, as docs/formats.md describes them.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"
#include "client/formats/table.h"

namespace driftless {

absl::StatusOr<std::unique_ptr<Recording>> FixesFromTable(Table table);
absl::StatusOr<std::unique_ptr<Recording>> OpenFixes(const std::string& path);
absl::StatusOr<std::unique_ptr<Recording>> OpenLandmarks(const std::string& path);
absl::StatusOr<std::unique_ptr<Recording>> OpenSightings(const std::string& path);

// These two add to `header`.
absl::Status ReadStation(const std::string& path, v1::OpenSession* header);
absl::Status ReadSensors(const std::string& path, v1::OpenSession* header);

}  // namespace driftless
