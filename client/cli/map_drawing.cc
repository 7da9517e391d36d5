#include "client/cli/map_drawing.h"

#include <utility>

#include "core/geometry/status.h"

namespace driftless {

absl::Status DrawMapContents(const client::Client& client, const std::string& map,
                             MapPicture& picture, std::optional<int> level) {
  picture.title = map;
  DRIFTLESS_ASSIGN_OR_RETURN(v1::OccupancyGrid grid,
                             client.ReadOccupancy(map, /*max_side=*/0, /*cell_size=*/0, level));
  picture.occupancy = {{grid.origin().x(), grid.origin().y()},
                       grid.cell_size(),
                       grid.width(),
                       grid.height(),
                       std::move(*grid.mutable_cells())};
  DRIFTLESS_RETURN_IF_ERROR(client.ReadRoads(map, [&](const v1::Road& road) {
    if (level && road.level() != level) return;
    MapPicture::Road& drawn = picture.roads.emplace_back();
    drawn.width = road.width();
    for (const v1::Point2& point : road.points()) drawn.points.emplace_back(point.x(), point.y());
  }));
  return client.ReadLandmarks(map, [&](const v1::MapLandmark& landmark) {
    const v1::Point2& point = landmark.position().mean();
    if (!level || landmark.level() == level) picture.landmarks.emplace_back(point.x(), point.y());
  });
}

}  // namespace driftless
