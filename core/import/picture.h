// An image as shades of grey.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"

class GDALDataset;

namespace driftless {

struct Picture {
  // Transparent, or without data.
  static constexpr int16_t kAbsent = -1;
  static constexpr int kWhite = 255;

  int width = 0;
  int height = 0;
  // Row by row from the top: from black at zero to kWhite.
  std::vector<int16_t> shades;
  // The shades are percentages of occupancy instead.
  bool is_percentages = false;
  // GDAL's geotransform, if the file has one.
  std::optional<std::array<double, 6>> file_from_pixel;
};

// Colours are averaged, as map_server does. A TIFF of one band whose values all lie within 100, or
// within 1, holds occupancies.
absl::StatusOr<Picture> ReadPicture(GDALDataset& raster);

}  // namespace driftless
