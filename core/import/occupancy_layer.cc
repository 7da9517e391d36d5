#include "core/import/occupancy_layer.h"

#include <gdal_priv.h>

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/geo/placement.h"
#include "core/geo/upload.h"
#include "core/geometry/status.h"
#include "core/import/cloud_map.h"
#include "core/import/drawing_map.h"
#include "core/import/grids.h"
#include "core/import/map_yaml.h"
#include "core/import/netpbm.h"
#include "core/import/raster_map.h"
#include "core/table/text.h"

namespace driftless {
namespace {

absl::Status RefuseIf(bool given, absl::string_view option, absl::string_view file) {
  if (!given) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(option, " cannot be given for ", file));
}

bool IsCloudFile(const Upload& upload) {
  return absl::EndsWith(upload.name(), ".pcd") || absl::EndsWith(upload.name(), ".ply");
}

absl::StatusOr<OccupancyLayer> ReadAnyMap(Upload& upload, const std::optional<MapYaml>& yaml,
                                          const OccupancyOptions& options, Placement& placement) {
  if (!yaml && IsCloudFile(upload)) {
    DRIFTLESS_RETURN_IF_ERROR(RefuseIf(!options.wall_layers.empty(), "wall layers", "a cloud"));
    DRIFTLESS_RETURN_IF_ERROR(
        RefuseIf(placement.has_stated_system(), "a coordinate system", "a cloud"));
    DRIFTLESS_ASSIGN_OR_RETURN(auto points, options.parse_cloud(upload.bytes()));
    return MapOfCloud(std::move(points), options);
  }
  DRIFTLESS_RETURN_IF_ERROR(RefuseIf(options.heights.has_value(), "heights", "any but a cloud"));
  GDALDataset* dataset = nullptr;
  if (!IsNetpbm(upload.bytes())) {
    // The parts of a drawing's block then keep their own layers.
    const CPLConfigOptionSetter unmerged("DXF_MERGE_BLOCK_GEOMETRIES", "FALSE", false);
    DRIFTLESS_ASSIGN_OR_RETURN(dataset, upload.Open(Upload::Formats::kPlans));
    if (!yaml && dataset->GetRasterCount() == 0)
      return MapOfDrawing(upload, *dataset, options, placement);
  }
  DRIFTLESS_RETURN_IF_ERROR(RefuseIf(!options.wall_layers.empty(), "wall layers", "an image"));
  DRIFTLESS_ASSIGN_OR_RETURN(const Picture picture,
                             dataset ? ReadPicture(*dataset) : ParseNetpbm(upload.bytes()));
  DRIFTLESS_RETURN_IF_ERROR(upload.CheckRead());
  const bool is_placed = yaml || (picture.file_from_pixel && !options.scale);
  DRIFTLESS_RETURN_IF_ERROR(RefuseIf(is_placed && (options.scale || options.map_from_file),
                                     "a scale or an origin", "a map that says where it lies"));
  if (yaml) return MapOfYaml(*yaml, picture, placement);
  return is_placed ? MapOfPlacedPicture(picture, dataset->GetSpatialRef(), placement)
                   : MapOfPlan(picture, options);
}

absl::Status CheckUsable(OccupancyLayer& layer, bool has_yaml) {
  const int64_t walls = std::ranges::count(layer.grid.cells, OccupancyLayer::kOccupied);
  const int64_t floor = std::ranges::count(layer.grid.cells, OccupancyLayer::kFree);
  if (walls == 0) return absl::InvalidArgumentError("it shows no wall");
  if (floor == 0) return absl::InvalidArgumentError("it shows no free space");
  if (walls > floor) {
    layer.warnings.push_back(absl::StrFormat("%d%% of its known cells are walls%s",
                                             100 * walls / (walls + floor),
                                             has_yaml ? "; is `negate` right?" : ""));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<OccupancyLayer> ReadOccupancyLayer(std::span<const LayerFile> files,
                                                  const OccupancyOptions& options,
                                                  std::shared_ptr<const Projection> projection) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto upload, Upload::Gather(files));
  std::optional<MapYaml> yaml;
  if (const std::optional<Upload::Part> part = upload->Find({".yaml", ".yml"})) {
    absl::StatusOr<MapYaml> parsed = ParseMapYaml(part->bytes);
    if (!parsed.ok()) return FileError(part->name, parsed.status().message());
    yaml = *std::move(parsed);
    if (!upload->Choose(yaml->image)) {
      return FileError(part->name,
                       absl::StrCat("its image ", Quoted(yaml->image), " is not in the upload"));
    }
  } else {
    DRIFTLESS_RETURN_IF_ERROR(upload->ChooseMain());
  }
  DRIFTLESS_ASSIGN_OR_RETURN(
      Placement placement,
      Placement::For(std::move(projection), upload->hints().coordinate_system));
  absl::StatusOr<OccupancyLayer> layer = ReadAnyMap(*upload, yaml, options, placement);
  const absl::Status status = layer.ok() ? CheckUsable(*layer, yaml.has_value()) : layer.status();
  if (!status.ok()) return upload->Blame(status);
  layer->projection = placement.projection();
  std::ranges::copy(placement.notes(), std::back_inserter(layer->warnings));
  return layer;
}

}  // namespace driftless
