#include "server/viewer/grid_image.h"

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "absl/strings/str_cat.h"

namespace driftless::server {
namespace {

using Rgba = std::array<uint8_t, 4>;

// assets/scan_fit.js tells walls by their red.
constexpr Rgba kFreeColour = {30, 39, 53, 255};
constexpr Rgba kWallColour = {150, 162, 180, 255};
// Beams that graze a wall pass through its cells, so few walls reflect all of theirs.
constexpr double kWallPercent = 60;

std::array<Rgba, 256> GridPalette() {
  std::array<Rgba, 256> palette{};
  for (int percent = 0; percent <= 100; ++percent) {
    const double share = std::min(1.0, percent / kWallPercent);
    for (size_t channel = 0; channel < kFreeColour.size(); ++channel)
      palette[percent][channel] = std::lerp(kFreeColour[channel], kWallColour[channel], share);
  }
  return palette;
}

}  // namespace

absl::StatusOr<std::string> GridToPng(const v1::OccupancyGrid& grid) {
  if (std::ssize(grid.cells()) != int64_t{grid.width()} * grid.height())
    return absl::InternalError("the occupancy grid is incomplete");
  const auto palette = GridPalette();
  png_image image{.version = PNG_IMAGE_VERSION,
                  .width = static_cast<png_uint_32>(grid.width()),
                  .height = static_cast<png_uint_32>(grid.height()),
                  .format = PNG_FORMAT_RGBA_COLORMAP,
                  .flags = PNG_IMAGE_FLAG_FAST,
                  .colormap_entries = palette.size()};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string png(size, '\0');
  // A negative stride reads the rows from the last to the first.
  if (png_image_write_to_memory(&image, png.data(), &size, /*convert_to_8_bit=*/0,
                                grid.cells().data(), -grid.width(), palette.data()) == 0)
    return absl::InternalError(absl::StrCat("cannot draw the occupancy grid: ", image.message));
  png.resize(size);
  return png;
}

}  // namespace driftless::server
