#include "client/cli/map_setup.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/terminal.h"
#include "client/formats/recording.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

absl::Status UploadAndWarn(const client::Client& client, const v1::LayerHeader& header,
                           const std::string& path) {
  if (path.empty()) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::UploadLayerResponse response,
                             client.UploadLayer(header, path));
  for (const std::string& warning : response.warnings()) PrintWarning(FileNote(path, warning));
  return absl::OkStatus();
}

}  // namespace

v1::MapOptions ToMapOptions(const MapFlags& flags) {
  v1::MapOptions options;
  options.set_estimator(flags.estimator == "dense-ekf" ? v1::ESTIMATOR_DENSE_EKF
                                                       : v1::ESTIMATOR_SPARSE);
  options.set_lost_sigma(flags.lost_sigma);
  options.set_coordinate_system(flags.coordinate_system);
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
