#include "core/import/map_yaml.h"

#include <yaml-cpp/yaml.h>

#include <cmath>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "core/geometry/status.h"
#include "core/table/text.h"

namespace driftless {
namespace {

// Metres. No projection of the Earth reaches this far.
constexpr double kFurthestOrigin = 1e8;

using YamlKeys = std::map<std::string, YAML::Node>;

absl::Status BadKey(absl::string_view key, const YAML::Node& value, absl::string_view wanted) {
  return absl::InvalidArgumentError(absl::StrCat(
      "`", key, "` must be ", wanted, value.IsScalar() ? ", not " + Quoted(value.Scalar()) : ""));
}

absl::StatusOr<double> NumberIn(absl::string_view key, const YAML::Node& value, double least,
                                double most) {
  const std::optional<double> number = ParseNumber<double>(value.Scalar());
  if (number && *number >= least && *number <= most) return *number;
  return BadKey(key, value, absl::StrFormat("a number from %g to %g", least, most));
}

absl::Status ReadYamlOrigin(const YAML::Node& origin, MapYaml& yaml) {
  if (!origin.IsSequence() || origin.size() != 3) return BadKey("origin", origin, "[x, y, yaw]");
  DRIFTLESS_ASSIGN_OR_RETURN(yaml.origin.x,
                             NumberIn("origin", origin[0], -kFurthestOrigin, kFurthestOrigin));
  DRIFTLESS_ASSIGN_OR_RETURN(yaml.origin.y,
                             NumberIn("origin", origin[1], -kFurthestOrigin, kFurthestOrigin));
  // map_saver writes this for a grid whose orientation was never set.
  if (absl::EndsWithIgnoreCase(origin[2].Scalar(), "nan")) {
    yaml.warnings.emplace_back("the yaw of its `origin` is not a number, and is taken as zero");
    return absl::OkStatus();
  }
  const absl::StatusOr<double> yaw = NumberIn("origin", origin[2], -2 * kPi, 2 * kPi);
  if (!yaw.ok()) return BadKey("origin", origin[2], "[x, y, yaw] with a yaw in radians");
  yaml.origin.yaw = WrapAngle(*yaw);
  return absl::OkStatus();
}

absl::Status ReadYamlOption(const std::string& key, const YAML::Node& value, MapYaml& yaml) {
  const std::string word = absl::AsciiStrToLower(value.Scalar());
  if (key == "mode") {
    if (word == "scale") yaml.mode = MapYaml::Mode::kScale;
    if (word == "raw") yaml.mode = MapYaml::Mode::kRaw;
    if (yaml.mode == MapYaml::Mode::kTrinary && word != "trinary")
      return BadKey(key, value, "trinary, scale or raw");
  } else if (key == "negate") {
    const std::optional<double> number = ParseNumber<double>(word);
    yaml.negate = number == 1;
    if (!yaml.negate && number != 0 && !YAML::convert<bool>::decode(value, yaml.negate))
      return BadKey(key, value, "0 or 1");
  } else if (key == "occupied_thresh") {
    DRIFTLESS_ASSIGN_OR_RETURN(yaml.occupied_threshold, NumberIn(key, value, 0, 1));
  } else if (key == "free_thresh") {
    DRIFTLESS_ASSIGN_OR_RETURN(yaml.free_threshold, NumberIn(key, value, 0, 1));
  } else {
    yaml.warnings.push_back(absl::StrCat("its key ", Quoted(key), " is not used"));
  }
  return absl::OkStatus();
}

absl::StatusOr<MapYaml> ReadYamlKeys(YamlKeys keys) {
  for (const char* key : {"image", "resolution", "origin"}) {
    if (!keys.contains(key)) {
      return absl::InvalidArgumentError(
          absl::StrCat("it has no `", key, "`, so it is not a map_server YAML"));
    }
  }
  const auto take = [&](const char* key) { return keys.extract(key).mapped(); };
  const YAML::Node image = take("image");
  MapYaml yaml{.image = image.Scalar()};
  if (yaml.image.empty()) return BadKey("image", image, "the name of a file");
  constexpr double kFinest = 1e-4;
  constexpr double kCoarsest = 1e3;
  DRIFTLESS_ASSIGN_OR_RETURN(yaml.resolution,
                             NumberIn("resolution", take("resolution"), kFinest, kCoarsest));
  DRIFTLESS_RETURN_IF_ERROR(ReadYamlOrigin(take("origin"), yaml));
  for (const auto& [key, value] : keys) DRIFTLESS_RETURN_IF_ERROR(ReadYamlOption(key, value, yaml));
  if (yaml.free_threshold > yaml.occupied_threshold)
    return absl::InvalidArgumentError("`free_thresh` is above `occupied_thresh`");
  return yaml;
}

}  // namespace

absl::StatusOr<MapYaml> ParseMapYaml(absl::string_view text) {
  if (text.size() > kMaxMapYamlBytes) {
    return absl::InvalidArgumentError(
        absl::StrCat("a map's YAML may have ", kMaxMapYamlBytes >> 10, " KiB at most"));
  }
  try {
    // yaml-cpp knows neither old line endings nor the no-break spaces of text from a web page.
    const YAML::Node document =
        YAML::Load(absl::StrReplaceAll(text, {{"\r\n", "\n"}, {"\r", "\n"}, {"\u00a0", " "}}));
    if (!document.IsMap()) return absl::InvalidArgumentError("it is not a YAML file of keys");
    YamlKeys keys;
    for (const auto& entry : document) {
      const std::string& key = entry.first.Scalar();
      if (!keys.emplace(key, entry.second).second)
        return absl::InvalidArgumentError(absl::StrCat("it has the key ", Quoted(key), " twice"));
    }
    return ReadYamlKeys(std::move(keys));
  } catch (const YAML::Exception& error) {
    return absl::InvalidArgumentError(
        absl::StrCat("line ", error.mark.line + 1, " is not YAML: ", Printable(error.msg)));
  }
}

}  // namespace driftless
