#include "server/rpc/downloads.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "server/fleet/backup_writer.h"
#include "server/revisions/trajectory_codec.h"
#include "server/rpc/fields.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {
namespace {

constexpr size_t kItemsPerChunk = 2'048;
constexpr size_t kCellsPerChunk = 1 << 20;
constexpr size_t kMaxCloudBytes = 50'000'000 * sizeof(Eigen::Vector3f);
constexpr int kMinGridSide = 16;
constexpr int kDefaultGridSide = 2'048;
constexpr int kMaxGridSide = 16'384;
// Metres.
constexpr double kMinGridCell = 0.01;
constexpr double kMaxGridCell = 10;

template <typename Response, typename Item, typename Add>
Chunks<Response> InChunks(std::vector<Item> items, Add add) {
  return [items = std::move(items), add, next = size_t{0}](Response* response) mutable {
    const size_t end = std::min(next + kItemsPerChunk, items.size());
    if (next == end) return false;
    while (next < end) add(items[next++], response);
    return true;
  };
}

// For chunks that have to be read from the store, which is not for the strand to wait on.
template <typename Response>
Chunks<Response> Deferred(std::function<absl::StatusOr<Chunks<Response>>()> make) {
  return [make = std::move(make),
          chunks = Chunks<Response>()](Response* response) mutable -> absl::StatusOr<bool> {
    if (!chunks) {
      DRIFTLESS_ASSIGN_OR_RETURN(chunks, std::exchange(make, nullptr)());
    }
    return chunks(response);
  };
}

}  // namespace

absl::StatusOr<Chunks<v1::ReadTrajectoryResponse>> Download(
    HostedMap& map, const v1::ReadTrajectoryRequest& request) {
  using Response = v1::ReadTrajectoryResponse;
  const SessionId id{request.session_id()};
  const SessionPtr session = map.sessions().Find(id);
  if (session == nullptr) return NoSuchSession(map.name(), id);
  MapContext& context = map.context();
  if ((context.storage.head.frozen || session->localizing()) && session->status().open) {
    map.rounds().Barrier({session}, {.checkpoint = true});
    map.intake().Feed(*session);
  }
  const bool with_covariance = request.with_covariance();
  DRIFTLESS_ASSIGN_OR_RETURN(TrajectoryPiece mapped,
                             context.mapper().Trajectory(id, with_covariance));
  return Deferred<Response>([reader = context.storage.cache->reader(), last = session->last_piece(),
                             recent = session->recent_poses(), mapped = std::move(mapped),
                             with_covariance]() mutable -> absl::StatusOr<Chunks<Response>> {
    DRIFTLESS_ASSIGN_OR_RETURN(std::vector<TrajectoryPiece> pieces, ReadPieces(*reader, last));
    if (recent) pieces.push_back(DecodeTrajectory(*recent).value_or(TrajectoryPiece{}));
    const Datum datum = pieces.emplace_back(std::move(mapped)).datum;
    return InChunks<Response>(MergePieces(std::move(pieces), datum),
                              [with_covariance](const TrajectoryPose& pose, Response* response) {
                                ToProto(pose, with_covariance, response->add_poses());
                              });
  });
}

absl::StatusOr<Chunks<v1::ReadOccupancyResponse>> Download(
    HostedMap& map, const v1::ReadOccupancyRequest& request) {
  const double cell = request.cell_size();
  const int usual_side = cell == 0 ? kDefaultGridSide : kMaxGridSide;
  const int max_side = request.max_side() == 0 ? usual_side : request.max_side();
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("max_side", max_side, kMinGridSide, kMaxGridSide));
  if (cell != 0)
    DRIFTLESS_RETURN_IF_ERROR(CheckRange("cell_size", cell, kMinGridCell, kMaxGridCell));
  OccupancyGrid drawn = map.context().mapper().Occupancy(
      max_side, cell, request.has_level() ? std::optional(request.level()) : std::nullopt);
  if (cell != 0 && drawn.cell_size > cell) {
    return BadField(
        "cell_size",
        absl::StrFormat("must be at least %.3f m for this map to fit in %d cells a side",
                        drawn.cell_size + 0.0005, max_side));
  }
  return [grid = std::move(drawn), next = size_t{0}](v1::ReadOccupancyResponse* response) mutable {
    const size_t count = std::min(kCellsPerChunk, grid.cells.size() - next);
    if (count == 0) return false;
    v1::OccupancyGrid& chunk = *response->mutable_grid();
    ToProto(grid.origin, chunk.mutable_origin());
    chunk.set_cell_size(grid.cell_size);
    chunk.set_width(grid.width);
    chunk.set_height(grid.height);
    chunk.set_cells(&grid.cells[next], count);
    next += count;
    return true;
  };
}

absl::StatusOr<Chunks<v1::ReadPointCloudResponse>> Download(
    HostedMap& map, const v1::ReadPointCloudRequest& request) {
  if (!map.status().options.keeps_cloud) {
    return absl::FailedPreconditionError(absl::StrFormat(
        "map \"%s\" keeps no point cloud; that is chosen when a map is created", map.name()));
  }
  // A mapper's bodies must not outlive it, so they are read now.
  std::vector<v1::ReadPointCloudResponse> chunks;
  size_t bytes = 0;
  for (const PublishedSubmap& published : map.context().mapper().Submaps()) {
    if (request.has_level() && published.level != request.level()) continue;
    const std::shared_ptr<const Submap> submap = published.body->Read();
    if (submap == nullptr) return absl::UnavailableError("a submap cannot be read just now");
    if (submap->cloud.empty()) continue;
    const Pose2& pose = published.map_from_submap;
    Cloud turned;
    AppendCloud(submap->cloud, {0, 0, pose.yaw}, /*rise=*/0, turned);
    v1::ReadPointCloudResponse& chunk = chunks.emplace_back();
    chunk.mutable_origin()->set_x(pose.x);
    chunk.mutable_origin()->set_y(pose.y);
    chunk.mutable_origin()->set_z(published.height.value_or(0));
    chunk.set_points(turned.data(), turned.size() * sizeof(turned[0]));
    if ((bytes += chunk.points().size()) > kMaxCloudBytes)
      return absl::ResourceExhaustedError(
          "the point cloud has over 50 million points; ask for one level");
  }
  return
      [chunks = std::move(chunks), next = size_t{0}](v1::ReadPointCloudResponse* response) mutable {
        if (next == chunks.size()) return false;
        *response = std::move(chunks[next++]);
        return true;
      };
}

absl::StatusOr<Chunks<v1::ReadLandmarksResponse>> Download(
    HostedMap& map, const v1::ReadLandmarksRequest& /*request*/) {
  return InChunks<v1::ReadLandmarksResponse>(map.context().mapper().Landmarks(),
                                             [](const Landmark& landmark, auto* response) {
                                               ToProto(landmark, response->add_landmarks());
                                             });
}

absl::StatusOr<Chunks<v1::ReadRoadsResponse>> Download(HostedMap& map,
                                                       const v1::ReadRoadsRequest& /*request*/) {
  return [roads = map.status().roads, line = size_t{0},
          first = size_t{0}](v1::ReadRoadsResponse* response) mutable {
    for (size_t sent = 0; roads && line < roads->lines().size() && sent < kItemsPerChunk;) {
      const RoadLine& source = roads->lines()[line];
      const size_t end = std::min(first + kItemsPerChunk, source.points.size());
      v1::Road& road = *response->add_roads();
      road.set_width(source.width);
      road.set_one_way(source.one_way);
      road.set_level(source.level);
      for (size_t i = first; i < end; ++i) ToProto(source.points[i], road.add_points());
      sent += end - first;
      first = end == source.points.size() ? 0 : end - 1;
      if (first == 0) ++line;
    }
    return !response->roads().empty();
  };
}

absl::StatusOr<Chunks<v1::ReadGraphResponse>> Download(HostedMap& map,
                                                       const v1::ReadGraphRequest& /*request*/) {
  using Response = v1::ReadGraphResponse;
  MapContext& context = map.context();
  return Deferred<Response>(
      [reader = context.storage.cache->reader(), lineage = context.storage.segments.Lineage(),
       live = context.mapper().ToPoseGraph(),
       datum = context.mapper().datum()]() mutable -> absl::StatusOr<Chunks<Response>> {
        DRIFTLESS_ASSIGN_OR_RETURN(PoseGraph graph, ReadGraphs(*reader, lineage, datum));
        graph.Append(std::move(live), {});
        const auto add_vertex = [](const PoseGraph::Vertex& vertex, Response* response) {
          ToProto(vertex, response->add_vertices());
        };
        const auto add_edge = [](const PoseGraph::Edge& edge, Response* response) {
          ToProto(edge, response->add_edges());
        };
        return [vertices = InChunks<Response>(std::move(graph.vertices), add_vertex),
                edges = InChunks<Response>(std::move(graph.edges), add_edge)](Response* response) {
          return *vertices(response) || *edges(response);
        };
      });
}

absl::StatusOr<Chunks<v1::ExportMapResponse>> Download(HostedMap& map,
                                                       const v1::ExportMapRequest& request) {
  DRIFTLESS_ASSIGN_OR_RETURN(BackupWriter writer,
                             BackupWriter::Begin(map.context(), !request.without_history()));
  return
      [file = std::move(writer)](v1::ExportMapResponse* response) mutable -> absl::StatusOr<bool> {
        DRIFTLESS_ASSIGN_OR_RETURN(*response->mutable_data(), file.Next());
        return !response->data().empty();
      };
}

}  // namespace driftless::server
