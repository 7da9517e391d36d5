// The tables of a recording folder that hold evidence and mounts, as docs/formats.md has them.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <string>
#include <vector>

#include "client/formats/recording.h"
#include "client/formats/text_file.h"

namespace driftless {

// The row's sensor. The names that logs and bags give theirs may be written in any letter case.
std::string SensorOfRow(const Table& table);
// An error unless the table says how well its positions are known.
absl::Status RequireUncertainty(const Table& table);
// ReadPositionCovariance for a row that must have one.
Eigen::Matrix2d StatedCovariance(Table& table);

absl::StatusOr<std::unique_ptr<Recording>> OpenLandmarks(const std::string& path,
                                                         ColumnFlags flags);
absl::StatusOr<std::unique_ptr<Recording>> OpenSightings(const std::string& path,
                                                         ColumnFlags flags);
absl::StatusOr<std::unique_ptr<Recording>> OpenRanges(const std::string& path, ColumnFlags flags);
absl::StatusOr<std::unique_ptr<Recording>> OpenHints(const std::string& path, ColumnFlags flags);
absl::StatusOr<std::unique_ptr<Recording>> OpenLevels(const std::string& path, ColumnFlags flags);

// These two add to `header` and to `notes`.
absl::Status ReadStation(const std::string& path, ColumnFlags flags, v1::OpenSession* header,
                         std::vector<std::string>* notes);
absl::Status ReadSensors(const std::string& path, ColumnFlags flags, v1::OpenSession* header,
                         std::vector<std::string>* notes);

}  // namespace driftless
