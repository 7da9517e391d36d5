// The commands that keep a published map up to date, and help a vehicle in it.
#pragma once

#include "client/cli/operator_commands.h"

namespace driftless {

absl::Status RunMapsChanges(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsUnfreeze(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsErase(const client::Client& client, const OperatorOptions& options);
absl::Status RunSessionsHint(const client::Client& client, const OperatorOptions& options);

}  // namespace driftless
