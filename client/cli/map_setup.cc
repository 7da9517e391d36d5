#include "client/cli/map_setup.h"

#include <filesystem>
#include <fstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/flag_values.h"
#include "client/cli/terminal.h"
#include "client/formats/recording.h"
#include "core/geometry/status.h"
#include "core/import/map_yaml.h"
#include "core/table/text.h"

namespace driftless {
namespace {

absl::Status UploadAndWarn(const client::Client& client, const v1::LayerHeader& header,
                           const std::string& path, const std::string& image = "") {
  if (path.empty()) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::UploadLayerResponse response,
                             client.UploadLayer(header, path, image));
  for (const std::string& warning : response.warnings()) PrintWarning(FileNote(path, warning));
  return absl::OkStatus();
}

// The image that a map_server YAML names, or empty for any other file. Savers write a path on the
// robot, so one that does not exist is looked for beside the YAML.
absl::StatusOr<std::string> ImageOfYaml(const std::filesystem::path& path) {
  const std::string extension = absl::AsciiStrToLower(path.extension().string());
  std::ifstream file(path, std::ios::binary);
  if (!file || (extension != ".yaml" && extension != ".yml")) return "";
  std::string text(kMaxMapYamlBytes + 1, '\0');
  text.resize(file.read(text.data(), std::ssize(text)).gcount());
  const absl::StatusOr<MapYaml> yaml = ParseMapYaml(text);
  if (!yaml.ok()) return FileError(path.string(), yaml.status().message());
  const std::string name = yaml->image.substr(yaml->image.find_last_of("/\\") + 1);
  for (const std::filesystem::path& image :
       {path.parent_path() / yaml->image, path.parent_path() / name}) {
    if (std::error_code error; std::filesystem::is_regular_file(image, error))
      return image.string();
  }
  return FileError(path.string(), absl::StrCat("its image ", Quoted(yaml->image), " is not there"));
}

absl::Status UploadOccupancy(const client::Client& client, v1::LayerHeader header,
                             const OccupancyFlags& flags) {
  v1::OccupancyLayerOptions& options = *header.mutable_occupancy();
  options.set_scale(flags.scale);
  options.set_level(flags.level);
  options.mutable_wall_layers()->Add(flags.wall_layers.begin(), flags.wall_layers.end());
  if (!flags.origin.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(*options.mutable_map_from_file(),
                               PoseOfFlag("--origin", flags.origin));
  }
  if (!flags.heights.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto heights,
                               NumbersOf("--heights", flags.heights, "MIN,MAX"));
    options.set_min_height(heights[0]);
    options.set_max_height(heights[1]);
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string image, ImageOfYaml(flags.path));
  return UploadAndWarn(client, header, flags.path, image);
}

}  // namespace

v1::MapOptions ToMapOptions(const MapFlags& flags) {
  v1::MapOptions options;
  options.set_estimator(flags.estimator == "dense-ekf" ? v1::ESTIMATOR_DENSE_EKF
                                                       : v1::ESTIMATOR_SPARSE);
  options.set_lost_sigma(flags.lost_sigma);
  options.set_coordinate_system(flags.coordinate_system);
  options.set_keep_point_cloud(flags.keep_cloud);
  return options;
}

absl::Status EnsureMap(const client::Client& client, const std::string& map,
                       const MapFlags& flags) {
  const v1::MapOptions wanted = ToMapOptions(flags);
  absl::Status created = client.CreateMap(map, wanted).status();
  if (!absl::IsAlreadyExists(created)) return created;

  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map existing, client.GetMap(map));
  const v1::MapOptions& has = existing.options();
  const auto conflict = [&](absl::string_view flag) {
    return absl::FailedPreconditionError(
        absl::StrCat("map \"", map, "\" exists already, with another ", flag));
  };
  if (!flags.estimator.empty() && has.estimator() != wanted.estimator()) {
    return conflict("--estimator");
  }
  if (flags.lost_sigma != 0 && has.lost_sigma() != flags.lost_sigma)
    return conflict("--lost-sigma");
  if (flags.keep_cloud && !has.keep_point_cloud()) return conflict("--keep-cloud");
  if (!flags.coordinate_system.empty() &&
      !absl::EqualsIgnoreCase(has.coordinate_system(), flags.coordinate_system)) {
    return conflict("--coordinate-system");
  }
  return absl::OkStatus();
}

absl::Status UploadLayers(const client::Client& client, const std::string& map,
                          const LayerFlags& flags, const std::vector<std::string>& columns) {
  v1::LayerHeader header;
  header.set_map(map);
  header.set_coordinate_system(flags.coordinate_system);
  // First, since it gives the map its frame.
  DRIFTLESS_RETURN_IF_ERROR(UploadOccupancy(client, header, flags.occupancy));

  header.mutable_landmarks()->mutable_columns()->Add(columns.begin(), columns.end());
  DRIFTLESS_RETURN_IF_ERROR(UploadAndWarn(client, header, flags.landmarks));

  v1::RoadLayerOptions& roads = *header.mutable_roads();
  roads.set_profile(flags.road_profile == "pedestrian" ? v1::ROAD_PROFILE_PEDESTRIAN
                                                       : v1::ROAD_PROFILE_CAR);
  roads.set_method(flags.road_method == "paper-baseline" ? v1::ROAD_METHOD_PAPER_BASELINE
                                                         : v1::ROAD_METHOD_HYPOTHESES);
  return UploadAndWarn(client, header, flags.roads);
}

}  // namespace driftless
