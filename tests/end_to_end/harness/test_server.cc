#include "tests/end_to_end/harness/test_server.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {
namespace {

class Collector : public ReplayObserver {
 public:
  explicit Collector(std::vector<VehicleRun>* vehicles) : vehicles_(*vehicles) {}

  void OnEstimate(int vehicle, const v1::Estimate& estimate, bool is_row) override {
    if (is_row) vehicles_[vehicle].live.push_back(estimate);
  }
  void OnRefusal(int vehicle, const v1::Refusal& refusal) override {
    vehicles_[vehicle].refusals.push_back(refusal);
  }
  void OnFinalPose(int vehicle, const v1::TrajectoryPose& pose) override {
    vehicles_[vehicle].final.push_back(pose);
  }

 private:
  std::vector<VehicleRun>& vehicles_;
};

}  // namespace

MemoryRecording::MemoryRecording(v1::OpenSession header, std::vector<v1::Measurement> measurements)
    : measurements_(std::move(measurements)) {
  header_ = std::move(header);
  NoteScans();
}

MemoryRecording::MemoryRecording(const std::string& vehicle,
                                 std::vector<v1::Measurement> measurements)
    : MemoryRecording(v1::OpenSession(), std::move(measurements)) {
  header_.set_vehicle(vehicle);
}

MemoryRecording::MemoryRecording(Recording& source) {
  header_ = source.header();
  for (v1::Measurement next; Must(source.Next(&next));) measurements_.push_back(next);
  NoteScans();
}

void MemoryRecording::NoteScans() {
  has_scans_ = std::ranges::any_of(measurements_, [](const v1::Measurement& measurement) {
    return measurement.scan_case() != v1::Measurement::SCAN_NOT_SET;
  });
}

absl::StatusOr<bool> MemoryRecording::Next(v1::Measurement* measurement) {
  if (next_ >= measurements_.size()) return false;
  *measurement = measurements_[next_++];
  return true;
}

double MemoryRecording::progress() const {
  return next_ >= measurements_.size() ? 1 : static_cast<double>(next_) / measurements_.size();
}

TestServer::TestServer(const server::ServerOptions& options,
                       const client::ClientOptions& connection)
    : server_(Must(server::Server::Start(options))),
      client_(Must(client::Client::Connect(server_->address(), connection))) {}

std::string TestServer::NewMap(const v1::MapOptions& options) {
  return Must(client_.CreateMap(absl::StrCat("map-", ++maps_made_), options)).name();
}

v1::UploadLayerResponse TestServer::UploadLandmarks(const std::string& map, const std::string& name,
                                                    const std::string& contents) const {
  v1::LayerHeader header;
  header.mutable_landmarks();
  return Upload(header, map, name, contents);
}

v1::UploadLayerResponse TestServer::UploadRoads(const std::string& map, const std::string& name,
                                                const std::string& contents,
                                                const v1::RoadLayerOptions& options) const {
  v1::LayerHeader header;
  *header.mutable_roads() = options;
  return Upload(header, map, name, contents);
}

v1::UploadLayerResponse TestServer::Upload(v1::LayerHeader header, const std::string& map,
                                           const std::string& name,
                                           const std::string& contents) const {
  const TempFolder folder;
  header.set_map(map);
  return Must(client_.UploadLayer(std::move(header), folder.Write(name, contents)));
}

Replayed TestServer::Replay(const std::vector<Recording*>& recordings,
                            const std::optional<ReplaySettings>& settings) {
  const ReplaySettings chosen = settings ? *settings : ReplaySettings{.map = NewMap()};
  Replayed replayed{std::vector<VehicleRun>(recordings.size())};
  Collector collector(&replayed.vehicles);
  const ReplaySummary summary = Must(driftless::Replay(client_, recordings, chosen, collector));
  replayed.map = summary.map;
  for (size_t i = 0; i < recordings.size(); ++i) replayed.vehicles[i].session = summary.sessions[i];
  if (!settings) Must(client_.DeleteMap(chosen.map));
  return replayed;
}

Replayed TestServer::Replay(const sim::Simulation& simulation, uint64_t seed,
                            const std::optional<ReplaySettings>& settings) {
  std::vector<std::unique_ptr<Recording>> owned;
  std::vector<Recording*> recordings;
  for (size_t i = 0; i < simulation.vehicles().size(); ++i) {
    recordings.push_back(owned.emplace_back(simulation.Record(i, seed)).get());
  }
  return Replay(recordings, settings);
}

}  // namespace driftless::harness
