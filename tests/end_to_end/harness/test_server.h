// A real server in the test's process, on a loopback port, with a client connected to it.
//
//   TestServer server;
//   const Replayed run = server.Replay(simulation, /*seed=*/1);
//   Accuracy live;
//   live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
//   EXPECT_LT(live.rmse(), 0.1);
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/replay.h"
#include "client/cpp/client.h"
#include "client/formats/recording.h"
#include "client/sim/simulation.h"
#include "server/rpc/server.h"
#include "tests/end_to_end/harness/expect.h"

namespace driftless::harness {

struct VehicleRun {
  // One for each scan, or for each pose if there are no scans.
  std::vector<v1::Estimate> live;
  // The same rows after the last optimisation.
  std::vector<v1::TrajectoryPose> final;
  std::vector<v1::Refusal> refusals;
  v1::Session session;
};

struct Replayed {
  // In the order of the recordings.
  std::vector<VehicleRun> vehicles;
  v1::Map map;
};

// Measurements made by hand, or edited.
class MemoryRecording : public Recording {
 public:
  MemoryRecording(v1::OpenSession header, std::vector<v1::Measurement> measurements);
  MemoryRecording(const std::string& vehicle, std::vector<v1::Measurement> measurements);
  // Reads all that is left of `source`.
  explicit MemoryRecording(Recording& source);

  std::vector<v1::Measurement>& measurements() { return measurements_; }
  void Rewind() { next_ = 0; }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override;
  double progress() const override;

 private:
  void NoteScans();

  std::vector<v1::Measurement> measurements_;
  size_t next_ = 0;
};

// Every error but a refusal ends the test. One server can serve many seeds, each in its own map.
class TestServer {
 public:
  explicit TestServer(const server::ServerOptions& options = {},
                      const client::ClientOptions& connection = {.retry_for = absl::Seconds(20)});

  const client::Client& client() const { return client_; }
  std::string address() const { return server_->address(); }
  std::string http_address() const { return server_->http_address(); }
  void Stop() { server_.reset(); }

  // Creates a map with a name of its own, and returns that.
  std::string NewMap(const v1::MapOptions& options = {});

  // `name` tells the format, such as "poles.csv" or "town.osm".
  v1::UploadLayerResponse UploadLandmarks(const std::string& map, const std::string& name,
                                          const std::string& contents) const;
  v1::UploadLayerResponse UploadRoads(const std::string& map, const std::string& name,
                                      const std::string& contents,
                                      const v1::RoadLayerOptions& options = {}) const;

  // Without settings, these replay in lockstep into a new map, which they then delete.
  Replayed Replay(const std::vector<Recording*>& recordings,
                  const std::optional<ReplaySettings>& settings = std::nullopt);
  Replayed Replay(const sim::Simulation& simulation, uint64_t seed,
                  const std::optional<ReplaySettings>& settings = std::nullopt);

 private:
  v1::UploadLayerResponse Upload(v1::LayerHeader header, const std::string& map,
                                 const std::string& name, const std::string& contents) const;

  std::unique_ptr<server::Server> server_;
  client::Client client_;
  int maps_made_ = 0;
};

}  // namespace driftless::harness
