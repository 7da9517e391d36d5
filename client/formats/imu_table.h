// imu.csv, as docs/formats.md has it.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"
#include "client/formats/text_file.h"

namespace driftless {

// Each row is a measurement with one sample. `sensor` is empty for an IMU with the body's axes.
absl::StatusOr<std::unique_ptr<Recording>> OpenImu(const std::string& path, ColumnFlags flags,
                                                   const std::string& sensor);

}  // namespace driftless
