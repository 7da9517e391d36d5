// The C++ client library: a connection to a Driftless server, for vehicles and for operators.
//
//   auto client = driftless::client::Client::Connect("127.0.0.1:7420");
//   auto session = client->Open("depot", "forklift-7");
//   while (...) {
//     absl::StatusOr<driftless::v1::Estimate> estimate = session->Localize(measurement);
//   }
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/cpp/options.h"
#include "client/cpp/session.h"
#include "driftless/v1/maps.pb.h"

namespace grpc {
class Channel;
}

namespace driftless::client {

// Thread-safe, and cheap to copy. maps.proto documents the operators' calls and how they fail.
// While the server is unavailable they are tried again, but for a deletion, a renaming, an
// alignment, an import, and a read or watch that has begun.
class Client {
 public:
  // `addresses` is HOST:PORT, or several with commas between, of which the first to answer is used
  // until it fails. Unavailable if none does in time.
  static absl::StatusOr<Client> Connect(const std::string& addresses,
                                        const ClientOptions& options = {});

  absl::StatusOr<Session> Open(const v1::OpenSession& open) const;
  // For a vehicle with wheel odometry, whose sensors are at the body's origin.
  absl::StatusOr<Session> Open(const std::string& map, const std::string& vehicle) const;

  absl::StatusOr<v1::Map> CreateMap(const std::string& map,
                                    const v1::MapOptions& options = {}) const;
  absl::StatusOr<v1::Map> GetMap(const std::string& map) const;
  absl::StatusOr<std::vector<v1::Map>> ListMaps() const;
  absl::StatusOr<v1::Map> FreezeMap(const std::string& map) const;
  absl::StatusOr<v1::Map> UnfreezeMap(const std::string& map,
                                      const v1::LearningScope& scope = {}) const;
  absl::Status DeleteMap(const std::string& map, bool force = false) const;
  absl::StatusOr<v1::Map> SettleMap(const std::string& map, bool optimize = false) const;

  absl::StatusOr<v1::Map> RenameMap(const std::string& map, const std::string& new_name) const;

  absl::StatusOr<v1::Revision> PublishMap(const std::string& map) const;
  absl::StatusOr<std::vector<v1::Revision>> ListRevisions(const std::string& map) const;
  // Without a new number, with the latest.
  absl::StatusOr<v1::RevisionDifference> CompareRevisions(const std::string& map,
                                                          int64_t old_number,
                                                          int64_t new_number = 0) const;
  absl::StatusOr<v1::Revision> RollBackMap(const std::string& map, int64_t number) const;
  absl::StatusOr<v1::AlignMapResponse> AlignMap(const v1::AlignMapRequest& request) const;
  absl::StatusOr<std::vector<v1::ChangedPlace>> ListChangedPlaces(const std::string& map) const;
  absl::StatusOr<v1::Revision> EraseArea(const std::string& map, const v1::Area& area,
                                         int level = 0) const;

  absl::StatusOr<v1::Session> GetSession(const std::string& map, int64_t session_id) const;
  absl::StatusOr<std::vector<v1::Session>> ListSessions(const std::string& map) const;
  absl::StatusOr<v1::Session> EndSession(const std::string& map, int64_t session_id) const;
  absl::StatusOr<v1::Session> DropSession(const std::string& map, int64_t session_id) const;
  absl::StatusOr<v1::Session> HintSession(const v1::HintSessionRequest& request) const;
  absl::StatusOr<v1::ScanSample> SampleScan(const std::string& map, int64_t session_id) const;

  // Returns when `on_poses` returns false, or with the error that ended the watch.
  absl::Status WatchPoses(const std::string& map, absl::Duration interval,
                          const std::function<bool(const v1::WatchPosesResponse&)>& on_poses) const;

  // Sends the file at `path` with the companions beside it, such as a Shapefile's .dbf. The
  // header's size is filled in. `image` is for a map_server YAML: the file that it names.
  absl::StatusOr<v1::UploadLayerResponse> UploadLayer(v1::LayerHeader header,
                                                      const std::string& path,
                                                      const std::string& image = "") const;

  absl::Status ReadTrajectory(const std::string& map, int64_t session_id, bool with_covariance,
                              const std::function<void(const v1::TrajectoryPose&)>& on_pose) const;
  absl::StatusOr<v1::OccupancyGrid> ReadOccupancy(const std::string& map, int max_side = 0,
                                                  double cell_size = 0,
                                                  std::optional<int> level = {}) const;
  absl::Status ReadPointCloud(
      const std::string& map, std::optional<int> level,
      const std::function<void(const v1::ReadPointCloudResponse&)>& on_chunk) const;
  absl::Status ReadLandmarks(const std::string& map,
                             const std::function<void(const v1::MapLandmark&)>& on_landmark) const;
  absl::Status ReadRoads(const std::string& map,
                         const std::function<void(const v1::Road&)>& on_road) const;
  absl::Status ReadGraph(const std::string& map,
                         const std::function<void(const v1::ReadGraphResponse&)>& on_chunk) const;

  // A map as one file. An export that fails leaves whatever was at `path` as it was.
  absl::Status ExportMap(const std::string& map, const std::string& path,
                         bool with_history = true) const;
  absl::StatusOr<v1::Map> ImportMap(const std::string& map, const std::string& path,
                                    bool replace = false) const;

  // For the generated stubs, which have to add the token themselves.
  std::shared_ptr<grpc::Channel> channel() const;

 private:
  explicit Client(std::shared_ptr<Connection> connection);

  std::shared_ptr<Connection> connection_;
};

}  // namespace driftless::client
