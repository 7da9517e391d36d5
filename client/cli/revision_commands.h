// The commands that publish, list, compare and roll back a map's revisions, and align the map.
#pragma once

#include "client/cli/operator_commands.h"

namespace driftless {

absl::Status RunRevisionsPublish(const client::Client& client, const OperatorOptions& options);
absl::Status RunRevisionsList(const client::Client& client, const OperatorOptions& options);
absl::Status RunRevisionsCompare(const client::Client& client, const OperatorOptions& options);
absl::Status RunRevisionsRollback(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsAlign(const client::Client& client, const OperatorOptions& options);

}  // namespace driftless
