// A folder of files that belong to one vehicle, as docs/formats.md describes it.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"

namespace driftless {

absl::StatusOr<std::unique_ptr<Recording>> OpenRecordingFolder(const std::string& folder,
                                                               const RecordingOptions& options);

}  // namespace driftless
