#include "client/cli/replay_command.h"

#include <cmath>
#include <filesystem>
#include <memory>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "client/cli/map_drawing.h"
#include "client/cli/map_setup.h"
#include "client/cli/replay.h"
#include "client/cli/replay_output.h"
#include "client/formats/drift_file.h"
#include "core/geometry/status.h"
#include "server/rpc/server.h"

namespace driftless {
namespace {

absl::Status SetDrift(const std::string& drift, v1::OpenSession& header) {
  if (drift == "wheel") {
    header.set_drift_preset(v1::DRIFT_PRESET_WHEEL);
  } else if (drift == "visual") {
    header.set_drift_preset(v1::DRIFT_PRESET_VISUAL);
  } else if (drift == "lidar") {
    header.set_drift_preset(v1::DRIFT_PRESET_LIDAR);
  } else if (std::error_code error; std::filesystem::exists(drift, error)) {
    DRIFTLESS_ASSIGN_OR_RETURN(*header.mutable_drift_model(), ReadDriftModel(drift));
  } else if (!drift.empty()) {
    return absl::NotFoundError(
        absl::StrCat("--drift ", drift, ": is neither wheel, visual, lidar nor a file"));
  }
  return absl::OkStatus();
}

absl::Status CheckSparesInput(const std::string& path, const Recording& recording,
                              const std::filesystem::path& out) {
  std::error_code error;
  if (!std::filesystem::equivalent(path, out / (recording.header().vehicle() + ".tum"), error)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(path + ": the results would replace it; choose another --out");
}

absl::Status ReplayInto(const client::Client& client, std::span<Recording* const> recordings,
                        const ReplayOptions& options) {
  const absl::Time began = absl::Now();
  DRIFTLESS_RETURN_IF_ERROR(EnsureMap(client, options.map, options.map_flags));
  DRIFTLESS_RETURN_IF_ERROR(
      UploadLayers(client, options.map, options.layers, options.reading.columns));

  ReplayOutput output;
  DRIFTLESS_RETURN_IF_ERROR(output.Open(options.out, recordings));
  const absl::StatusOr<ReplaySummary> summary =
      Replay(client, recordings, {options.map, options.settle_every, options.speed}, output);
  const absl::Status written = output.Close();
  for (const Recording* recording : recordings) {
    for (const std::string& note : recording->notes()) {
      absl::PrintF("%s: %s\n", recording->header().vehicle(), note);
    }
  }
  output.PrintRefusals();
  DRIFTLESS_RETURN_IF_ERROR(summary.status());
  DRIFTLESS_RETURN_IF_ERROR(written);
  DRIFTLESS_RETURN_IF_ERROR(output.CheckUsed());

  const std::string picture = std::filesystem::path(options.out) / "map.png";
  DRIFTLESS_RETURN_IF_ERROR(DrawMapContents(client, options.map, output.picture()));
  DRIFTLESS_RETURN_IF_ERROR(WriteMapPicture(picture, output.picture()));
  PrintSessions(summary->sessions);
  output.PrintStates();
  if (summary->expired_sessions > 0) {
    absl::PrintF(
        "%d sessions have no final trajectory: the server's bound on history deleted them.\n",
        summary->expired_sessions);
  }
  absl::PrintF("\n");
  PrintMaps({summary->map});
  absl::PrintF("\nReplayed in %.1f s. The trajectories and map.png are in %s\n",
               absl::ToDoubleSeconds(absl::Now() - began), options.out);
  return absl::OkStatus();
}

}  // namespace

absl::Status RunReplay(const ReplayOptions& options) {
  if (!(options.settle_every > 0) || !(options.speed >= 0) || std::isinf(options.speed)) {
    return absl::InvalidArgumentError("--settle-every and --speed must be positive numbers");
  }
  std::vector<std::unique_ptr<Recording>> owned;
  std::vector<Recording*> recordings;
  for (const std::string& path : options.recordings) {
    DRIFTLESS_ASSIGN_OR_RETURN(owned.emplace_back(), OpenRecording(path, options.reading));
    DRIFTLESS_RETURN_IF_ERROR(SetDrift(options.drift, owned.back()->mutable_header()));
    DRIFTLESS_RETURN_IF_ERROR(CheckSparesInput(path, *owned.back(), options.out));
    recordings.push_back(owned.back().get());
  }
  DRIFTLESS_RETURN_IF_ERROR(CheckVehiclesDiffer(recordings));

  std::unique_ptr<server::Server> embedded;
  client::ClientOptions connection = options.connection;
  if (options.server.empty()) {
    // That server cannot fail without this process.
    connection = {.retry_for = absl::ZeroDuration()};
    DRIFTLESS_ASSIGN_OR_RETURN(embedded, server::Server::Start({}));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(
      const client::Client client,
      client::Client::Connect(embedded ? embedded->address() : options.server, connection));
  return ReplayInto(client, recordings, options);
}

}  // namespace driftless
