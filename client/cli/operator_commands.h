// The commands that manage a running server's maps and sessions. Each prints what it leaves.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/map_flags.h"
#include "client/cpp/options.h"

namespace driftless {
namespace client {
class Client;
}

// As they were typed.
struct AlignFlags {
  std::vector<std::string> points;
  std::vector<std::string> geo_points;
  std::string motion;
  std::string coordinate_system;
  double max_residual = 1;
};

struct HintFlags {
  // X,Y,YAW.
  std::string pose;
  // As good as a click on a map.
  double sigma = 0.5;
  double sigma_yaw = 0.25;
};

// Each command reads the members that its flags set.
struct OperatorOptions {
  std::string server = "127.0.0.1:7420";
  client::ClientOptions connection;
  std::string map;
  int64_t session_id = 0;
  int64_t revision = 0;
  int64_t new_revision = 0;
  std::string new_name;
  std::string vehicle;
  // As AreaOfFlag takes it.
  std::string area;
  std::optional<int> level;
  HintFlags hint;
  AlignFlags align;
  MapFlags map_flags;
  LayerFlags layers;
  std::vector<std::string> columns;
  bool force = false;
  bool optimize = false;
  // Of an export, and of an import.
  std::string out;
  bool without_history = false;
  std::string file;
  bool replace = false;
  int max_side = 0;
  double cell = 0;
  // Of a watch: seconds between looks, and the number of rows at which to stop, or zero.
  double interval = 0.1;
  int64_t rows = 0;
};

using OperatorCommand = absl::Status (*)(const client::Client&, const OperatorOptions&);

// Connects, and runs one of those below or in another *_commands.h.
absl::Status RunOperatorCommand(OperatorCommand command, const OperatorOptions& options);

absl::Status RunMapsCreate(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsList(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsShow(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsFreeze(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsDelete(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsRename(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsSettle(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsUpload(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsExport(const client::Client& client, const OperatorOptions& options);
absl::Status RunMapsImport(const client::Client& client, const OperatorOptions& options);

absl::Status RunSessionsList(const client::Client& client, const OperatorOptions& options);
absl::Status RunSessionsEnd(const client::Client& client, const OperatorOptions& options);
absl::Status RunSessionsDrop(const client::Client& client, const OperatorOptions& options);

absl::Status RunWatch(const client::Client& client, const OperatorOptions& options);

}  // namespace driftless
