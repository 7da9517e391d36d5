#include "core/import/picture.h"

#include <gdal_priv.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "core/import/grids.h"

namespace driftless {
namespace {

// Red, green, blue and alpha.
constexpr int kMostBands = 4;
constexpr float kFullPercent = 100;

// Calls `take` with the values of each pixel's bands, of which the first is NaN where it has no
// data.
absl::Status ForEachPixel(GDALDataset& raster, const std::function<void(const float*)>& take) {
  const int width = raster.GetRasterXSize();
  const int bands = raster.GetRasterCount();
  int has_no_data = 0;
  const double no_data = raster.GetRasterBand(1)->GetNoDataValue(&has_no_data);
  std::vector<float> row(static_cast<size_t>(width) * bands);
  const auto value_bytes = static_cast<GSpacing>(sizeof(float));
  for (int y = 0; y < raster.GetRasterYSize(); ++y) {
    if (raster.RasterIO(GF_Read, 0, y, width, 1, row.data(), width, 1, GDT_Float32, bands, nullptr,
                        bands * value_bytes, 0, value_bytes, nullptr) != CE_None) {
      return absl::InvalidArgumentError(absl::StrFormat("row %d is damaged or missing", y));
    }
    for (size_t i = 0; i < row.size(); i += bands) {
      if (has_no_data && bands == 1 && row[i] == no_data) row[i] = NAN;
      take(&row[i]);
    }
  }
  return absl::OkStatus();
}

// The value that means "certainly occupied", or zero if the raster is a picture. ROS's -1 for an
// unknown cell reads as 255 from a byte.
absl::StatusOr<float> FullOccupancyOf(GDALDataset& raster) {
  GDALRasterBand& band = *raster.GetRasterBand(1);
  if (absl::string_view(raster.GetDriverName()) != "GTiff" || raster.GetRasterCount() > 1 ||
      band.GetColorTable() != nullptr)
    return 0;
  float most = 0;
  bool has_white = false;
  DRIFTLESS_RETURN_IF_ERROR(ForEachPixel(raster, [&](const float* value) {
    has_white |= *value == Picture::kWhite;
    if (*value > most && *value != Picture::kWhite) most = *value;
  }));
  if (most > kFullPercent || (has_white && most < kFullPercent)) return 0;
  return most > 1 ? kFullPercent : 1;
}

float WhiteOf(GDALRasterBand& band) {
  const char* stated = band.GetMetadataItem("NBITS", "IMAGE_STRUCTURE");
  const int usual = band.GetRasterDataType() == GDT_UInt16 ? 16 : 8;
  return std::exp2(stated ? std::clamp(std::atoi(stated), 1, 16) : usual) - 1;
}

int16_t ShadeOf(const GDALColorEntry* colour) {
  if (colour == nullptr || colour->c4 < Picture::kWhite / 2) return Picture::kAbsent;
  return (colour->c1 + colour->c2 + colour->c3) / 3;
}

}  // namespace

absl::StatusOr<Picture> ReadPicture(GDALDataset& raster) {
  const int bands = raster.GetRasterCount();
  if (bands < 1 || bands > kMostBands)
    return absl::InvalidArgumentError("it is not an image of one to four bands");
  Picture picture{raster.GetRasterXSize(), raster.GetRasterYSize()};
  DRIFTLESS_RETURN_IF_ERROR(CheckGridSize(picture.width, picture.height));
  GDALRasterBand& first = *raster.GetRasterBand(1);
  // GDAL holds a whole block in memory, whose size a file may state as it likes.
  int block_width = 0;
  int block_height = 0;
  first.GetBlockSize(&block_width, &block_height);
  DRIFTLESS_RETURN_IF_ERROR(CheckGridSize(block_width, block_height));
  if (std::array<double, 6> transform{}; raster.GetGeoTransform(transform.data()) == CE_None)
    picture.file_from_pixel = transform;

  DRIFTLESS_ASSIGN_OR_RETURN(const float full, FullOccupancyOf(raster));
  picture.is_percentages = full > 0;
  const GDALColorTable* const palette = first.GetColorTable();
  const float white = WhiteOf(first);
  const auto shade_of = [&](const float* values) -> int16_t {
    const float shade = bands < 3 ? values[0] : (values[0] + values[1] + values[2]) / 3;
    if (!(shade >= 0 && shade <= (full > 0 ? full : white))) return Picture::kAbsent;
    if (full > 0) return std::lround(shade * kFullPercent / full);
    if (palette != nullptr) return ShadeOf(palette->GetColorEntry(static_cast<int>(shade)));
    if (bands % 2 == 0 && values[bands - 1] < white / 2) return Picture::kAbsent;
    return std::lround(shade * Picture::kWhite / white);
  };
  picture.shades.reserve(static_cast<size_t>(picture.width) * picture.height);
  DRIFTLESS_RETURN_IF_ERROR(ForEachPixel(
      raster, [&](const float* values) { picture.shades.push_back(shade_of(values)); }));
  return picture;
}

}  // namespace driftless
