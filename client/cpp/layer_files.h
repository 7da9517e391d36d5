// The files on disk that make up one layer.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "absl/status/statusor.h"

namespace driftless::client {

struct LayerFiles {
  std::vector<std::filesystem::path> paths;
  int64_t bytes = 0;
};

// `path` first, and then the companions that its format keeps beside it under the same stem, in
// either letter case. Then `also`, unless it is empty. NotFound unless both are files.
absl::StatusOr<LayerFiles> FindLayerFiles(const std::filesystem::path& path,
                                          const std::filesystem::path& also = {});

}  // namespace driftless::client
