#include "client/cli/inspect_command.h"

#include <iostream>

#include "client/formats/recording.h"
#include "client/report/inventory.h"
#include "core/geometry/status.h"

namespace driftless {

absl::Status RunInspect(const InspectOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::unique_ptr<Recording> recording,
                             OpenRecording(options.recording, options.reading));
  return WriteInventory(*recording, std::cout);
}

}  // namespace driftless
