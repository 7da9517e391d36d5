// The part of the world that a map picture shows, and its occupancy grid as pixels.
#pragma once

#include <cstdint>
#include <vector>

#include "client/report/map_picture.h"

namespace driftless {

// Where nothing is known.
inline constexpr uint32_t kUnknownGround = 0xeceff3;

struct MapView {
  // Frames the paths and the walls, in at most `longest_side` pixels either way.
  static MapView Framing(const MapPicture& picture, int longest_side);

  Eigen::Vector2d ToPixel(const Eigen::Vector2d& point) const {
    return {(point.x() - top_left.x()) * pixels_per_metre,
            (top_left.y() - point.y()) * pixels_per_metre};
  }
  MapPicture::Line ToPixels(const MapPicture::Line& points) const;

  Eigen::Vector2d top_left = Eigen::Vector2d::Zero();
  double pixels_per_metre = 1;
  Eigen::Vector2i size = Eigen::Vector2i::Zero();
};

// Rows of 0xRRGGBB that fill the view. A wall stays visible however small its cells are drawn.
std::vector<uint32_t> OccupancyPixels(const MapPicture::Occupancy& grid, const MapView& view);

}  // namespace driftless
