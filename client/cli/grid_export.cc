#include "client/cli/grid_export.h"

#include <cpl_vsi.h>
#include <gdal.h>
#include <gdal_frmts.h>
#include <ogr_spatialref.h>

#include <array>
#include <filesystem>
#include <memory>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/formats/writers.h"
#include "core/geo/gdal_scope.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// map_server's customary thresholds, and the grey that lies between them and so reads as unknown.
constexpr double kOccupiedShare = 0.65;
constexpr double kFreeShare = 0.196;
constexpr uint8_t kUnknownGrey = 205;
constexpr int kUnknownCell = 255;

std::string ToPgm(const v1::OccupancyGrid& grid) {
  std::string image = absl::StrCat("P5\n", grid.width(), " ", grid.height(), "\n255\n");
  for (size_t row = grid.height(); row-- > 0;) {
    for (const char cell :
         absl::string_view(grid.cells()).substr(row * grid.width(), grid.width())) {
      const auto percent = static_cast<uint8_t>(cell);
      image += static_cast<char>(percent > 100 ? kUnknownGrey : 255 - percent * 255 / 100);
    }
  }
  return image;
}

// A failure is left in the caller's GdalScope.
void CreateGeoTiff(const char* name, const v1::OccupancyGrid& grid, const Projection* projection) {
  GDALRegister_GTiff();
  const char* options[] = {"COMPRESS=DEFLATE", nullptr};
  const std::unique_ptr<void, decltype(&GDALClose)> image(
      GDALCreate(GDALGetDriverByName("GTiff"), name, grid.width(), grid.height(), 1, GDT_Byte,
                 options),
      GDALClose);
  if (image == nullptr) return;
  const double cell = grid.cell_size();
  const double top = grid.origin().y() + grid.height() * cell;
  std::array<double, 6> map_from_pixel = {grid.origin().x(), cell, 0, top, 0, -cell};
  GDALSetGeoTransform(image.get(), map_from_pixel.data());
  if (OGRSpatialReference system;
      projection != nullptr && system.SetFromUserInput(projection->name().c_str()) == OGRERR_NONE)
    GDALSetSpatialRef(image.get(), OGRSpatialReference::ToHandle(&system));

  GDALRasterBandH band = GDALGetRasterBand(image.get(), 1);
  GDALSetRasterNoDataValue(band, kUnknownCell);
  for (int row = 0; row < grid.height(); ++row) {
    std::string cells = grid.cells().substr(
        static_cast<size_t>(grid.height() - 1 - row) * grid.width(), grid.width());
    if (GDALRasterIO(band, GF_Write, 0, row, grid.width(), 1, cells.data(), grid.width(), 1,
                     GDT_Byte, 0, 0) != CE_None)
      return;
  }
}

}  // namespace

absl::Status WriteRosMap(const std::string& path, const v1::OccupancyGrid& grid) {
  DRIFTLESS_RETURN_IF_ERROR(WriteFile(path, ToPgm(grid)));
  std::filesystem::path file = path;
  const std::string description = absl::StrFormat(
      "image: '%s'\nresolution: %.9g\norigin: [%.6f, %.6f, 0.0]\nnegate: 0\n"
      "occupied_thresh: %g\nfree_thresh: %g\n",
      absl::StrReplaceAll(file.filename().string(), {{"'", "''"}}), grid.cell_size(),
      grid.origin().x(), grid.origin().y(), kOccupiedShare, kFreeShare);
  return WriteFile(file.replace_extension(".yaml"), description);
}

absl::Status WriteGeoTiff(const std::string& path, const v1::OccupancyGrid& grid,
                          const Projection* projection) {
  // GDAL writes to memory, because it would read some paths as addresses.
  const GdalScope gdal;
  const std::string name = absl::StrFormat("/vsimem/%p.tif", &gdal);
  CreateGeoTiff(name.c_str(), grid, projection);
  vsi_l_offset size = 0;
  const std::unique_ptr<GByte, decltype(&VSIFree)> bytes(
      VSIGetMemFileBuffer(name.c_str(), &size, /*bUnlinkAndSeize=*/TRUE), VSIFree);
  if (bytes == nullptr || !gdal.failure().empty())
    return absl::InternalError(absl::StrCat("cannot make a GeoTIFF: ", gdal.failure()));
  return WriteFile(path, {reinterpret_cast<const char*>(bytes.get()), static_cast<size_t>(size)});
}

}  // namespace driftless
