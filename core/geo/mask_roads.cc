#include "core/geo/mask_roads.h"

#include <gdal_priv.h>

#include <array>
#include <cmath>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/geo/layers.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

constexpr int kMaxMaskSide = 200'000;
// GDAL holds a whole block in memory.
constexpr int64_t kMaxMaskBlockBytes = int64_t{256} << 20;

// Follows the borders between ground and the rest down a mask, joining those that run straight on.
class MaskTracer {
 public:
  MaskTracer(int width, const std::array<double, 6>& transform, RoadShapes& shapes)
      : transform_(transform), shapes_(shapes), above_(width + 2), began_(width + 1) {}

  // `row` has an empty pixel at each end, and an empty row follows the last.
  absl::Status Add(int y, const std::vector<int8_t>& row) {
    int run_began = 0;
    for (int x = 0; x + 1 < std::ssize(row); ++x) {
      // Four pixels meet at the corner (x, y). A border ends here unless it runs straight through.
      const int left = row[x] - above_[x];
      const int up = above_[x] - above_[x + 1];
      if (left == row[x + 1] - above_[x + 1]) continue;
      if (left != 0) DRIFTLESS_RETURN_IF_ERROR(Emit(Corner(run_began, y), Corner(x, y), left));
      if (up != 0) DRIFTLESS_RETURN_IF_ERROR(Emit(Corner(x, began_[x]), Corner(x, y), up));
      run_began = x;
      began_[x] = y;
    }
    above_ = row;
    return absl::OkStatus();
  }

 private:
  Eigen::Vector2d Corner(int x, int y) const {
    return {transform_[0] + x * transform_[1] + y * transform_[2],
            transform_[3] + x * transform_[4] + y * transform_[5]};
  }

  // `side` is positive if the ground is on the left in pixel coordinates.
  absl::Status Emit(const Eigen::Vector2d& from, const Eigen::Vector2d& to, int side) {
    const bool mirrored = transform_[1] * transform_[5] < transform_[2] * transform_[4];
    return shapes_.AddEdge((side > 0) != mirrored ? GroundEdge{from, to} : GroundEdge{to, from});
  }

  std::array<double, 6> transform_;
  RoadShapes& shapes_;
  std::vector<int8_t> above_;
  // The row at which the border that runs down each column of corners began.
  std::vector<int> began_;
};

}  // namespace

absl::Status ReadMaskRoads(GDALDataset& raster, RoadShapes& shapes) {
  std::array<double, 6> transform{};
  if (raster.GetGeoTransform(transform.data()) != CE_None) {
    return absl::InvalidArgumentError(
        "the mask does not say where it lies; use a GeoTIFF, or add a world file");
  }
  const int width = raster.GetRasterXSize();
  const int height = raster.GetRasterYSize();
  GDALRasterBand& band = *raster.GetRasterBand(1);
  int block_width = 0;
  int block_height = 0;
  band.GetBlockSize(&block_width, &block_height);
  const double block_bytes = 1.0 * block_width * block_height * raster.GetRasterCount() *
                             GDALGetDataTypeSizeBytes(band.GetRasterDataType());
  if (std::max(width, height) > kMaxMaskSide || int64_t{width} * height > kMaxMaskPixels ||
      block_bytes > kMaxMaskBlockBytes) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("a mask may have at most %d pixels, %d on a side and %d MiB in a block",
                        kMaxMaskPixels, kMaxMaskSide, kMaxMaskBlockBytes >> 20));
  }
  int has_no_data = 0;
  const double no_data = band.GetNoDataValue(&has_no_data);

  MaskTracer tracer(width, transform, shapes);
  std::vector<double> values(width);
  std::vector<int8_t> row(width + 2);
  for (int y = 0; y < height; ++y) {
    if (band.RasterIO(GF_Read, 0, y, width, 1, values.data(), width, 1, GDT_Float64, 0, 0,
                      nullptr) != CE_None) {
      return absl::InvalidArgumentError(absl::StrFormat("row %d of the mask is damaged", y));
    }
    for (int x = 0; x < width; ++x) {
      row[x + 1] = std::abs(values[x]) > 0 && !(has_no_data && values[x] == no_data) ? 1 : 0;
    }
    DRIFTLESS_RETURN_IF_ERROR(tracer.Add(y, row));
  }
  DRIFTLESS_RETURN_IF_ERROR(tracer.Add(height, std::vector<int8_t>(width + 2)));
  return shapes.Place(raster.GetSpatialRef());
}

}  // namespace driftless
