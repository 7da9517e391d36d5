// Small geographic files, made in memory.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/geo/layers.h"
#include "gmock/gmock.h"

namespace driftless {

MATCHER_P(IsRefusedFor, text, "") {
  *result_listener << arg.status();
  return !arg.ok() && std::string{arg.status().message()}.find(text) != std::string::npos;
}

// On the central meridian of UTM zone 32, at the meridian arc of WGS 84 times UTM's scale.
inline constexpr LatLon kOnMeridian{45, 9};
inline const Eigen::Vector2d kOnMeridianInUtm(500000, 0.9996 * 4984944.378);

// A GeoJSON collection of `features`, and one feature. Each argument is JSON.
std::string GeoJson(const std::string& features);
std::string Feature(const std::string& type, const std::string& coordinates,
                    const std::string& properties = "{}");

// What ogr2ogr with `arguments` makes of `geojson`.
std::vector<LayerFile> Convert(const std::string& geojson, const std::string& name,
                               const std::vector<std::string>& arguments);

// A raster in UTM zone 32 with pixels of one metre, in which '#' is ground. The format follows from
// `driver`.
std::vector<LayerFile> MaskFiles(const std::vector<std::string>& rows,
                                 const Eigen::Vector2d& north_west, const std::string& driver);

LayerFile Zip(const std::vector<LayerFile>& files);

}  // namespace driftless
