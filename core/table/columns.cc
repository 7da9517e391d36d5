#include "core/table/columns.h"

#include <array>
#include <map>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace driftless {
namespace {

struct ColumnNames {
  Dimension dimension;
  // The manual's name, and then others that leave no doubt.
  const char* plain;
  // Those of survey tools, phones and receivers, with the likeliest first.
  const char* inferred = "";
};

// In the order of Column.
constexpr std::array<ColumnNames, static_cast<int>(Column::kCount)> kColumnNames = {{
    {Dimension::kTime, "time timestamp stamp t t1",
     "unix_time utc_time utc gpst date_time date/time epoch_time epoch unix unix_timestamp "
     "timestamp_since_1970 iso_time fix_time recorded_at time_of_day seconds "
     "seconds_elapsed elapsed_time time_since_start time_since_start_in"},
    {Dimension::kTime, "t2"},
    {Dimension::kTime, "date", "utc_date"},
    {Dimension::kNone, "gps_week", "week wn"},
    {Dimension::kTime, "tow", "sow time_of_week seconds_of_week gps_seconds"},
    {Dimension::kNone, "year"},
    {Dimension::kNone, "month"},
    {Dimension::kNone, "day"},
    {Dimension::kNone, "hour"},
    {Dimension::kNone, "minute min"},
    {Dimension::kNone, "second sec"},
    {Dimension::kLength, "x tx p_RS_R_x easting", "east utm_x utm_e utm_easting point_x x_coord e"},
    {Dimension::kLength, "y ty p_RS_R_y northing",
     "north utm_y utm_n utm_northing point_y y_coord n"},
    {Dimension::kLength, "z tz p_RS_R_z"},
    {Dimension::kGeodetic, "lat latitude"},
    {Dimension::kGeodetic, "lon longitude lng long"},
    {Dimension::kLength, "ecef_x x_ecef"},
    {Dimension::kLength, "ecef_y y_ecef"},
    {Dimension::kLength, "ecef_z z_ecef"},
    {Dimension::kLength, "range", "distance dist"},
    {Dimension::kAngle, "bearing"},
    {Dimension::kAngle, "roll"},
    {Dimension::kAngle, "pitch"},
    {Dimension::kAngle, "yaw theta"},
    {Dimension::kNone, "qx q_RS_x orientation_x quat_x"},
    {Dimension::kNone, "qy q_RS_y orientation_y quat_y"},
    {Dimension::kNone, "qz q_RS_z orientation_z quat_z"},
    {Dimension::kNone, "qw q_RS_w orientation_w quat_w"},
    {Dimension::kNone, "r00"},
    {Dimension::kNone, "r01"},
    {Dimension::kNone, "r02"},
    {Dimension::kNone, "r10"},
    {Dimension::kNone, "r11"},
    {Dimension::kNone, "r12"},
    {Dimension::kNone, "r20"},
    {Dimension::kNone, "r21"},
    {Dimension::kNone, "r22"},
    {Dimension::kLength, "sigma"},
    {Dimension::kLength, "sigma_x",
     "sde sdx std_x sd_x x_std x_sigma sigma_e sigma_east std_e std_east sd_east east_std "
     "east_sigma easting_rms easting_std rms_e lon_sigma lon_std std_lon longitude_rms "
     "longitude_error epx"},
    {Dimension::kLength, "sigma_y",
     "sdn sdy std_y sd_y y_std y_sigma sigma_n sigma_north std_n std_north sd_north north_std "
     "north_sigma northing_rms northing_std rms_n lat_sigma lat_std std_lat latitude_rms "
     "latitude_error epy"},
    {Dimension::kLength, "sigma_z sigma_altitude", "sdz sdu vertical_accuracy v_acc epv"},
    {Dimension::kAngle, "sigma_yaw yaw_sigma", "yaw_std std_yaw"},
    {Dimension::kLength, "sigma_range range_sigma", "range_std std_range"},
    {Dimension::kAngle, "sigma_bearing bearing_sigma", "bearing_std std_bearing"},
    {Dimension::kLength, "sdne"},
    {Dimension::kLength, "accuracy",
     "horizontal_accuracy accuracy_horizontal h_accuracy hor_accuracy horiz_accuracy h_acc hor_acc "
     "pacc_h eph hrms horizontal_rms lateral_rms horizontal_error horizontal_precision hz_prec "
     "h_sigma h_std std std_dev stdev sd rms precision uncertainty acc"},
    {Dimension::kNone, "hdop", "horizontal_dilution"},
    {Dimension::kVariance, "cov_xx", "position_covariance0"},
    {Dimension::kVariance, "cov_xy", "position_covariance1"},
    {Dimension::kVariance, "cov_xyaw"},
    {Dimension::kVariance, "cov_yy", "position_covariance4"},
    {Dimension::kVariance, "cov_yyaw"},
    {Dimension::kVariance, "cov_yawyaw"},
    {Dimension::kNone, "reset"},
    {Dimension::kNone, "frame_epoch"},
    {Dimension::kNone, "level"},
    {Dimension::kLength, "altitude alt", "height ellipsoidal_height elevation ele"},
    {Dimension::kSpeed, "speed"},
    {Dimension::kAngularRate, "wx", "gx gyro_x gyr_x angular_velocity_x w_RS_S_x omega_x"},
    {Dimension::kAngularRate, "wy", "gy gyro_y gyr_y angular_velocity_y w_RS_S_y omega_y"},
    {Dimension::kAngularRate, "wz", "gz gyro_z gyr_z angular_velocity_z w_RS_S_z omega_z"},
    {Dimension::kAcceleration, "ax", "acc_x accel_x linear_acceleration_x a_RS_S_x"},
    {Dimension::kAcceleration, "ay", "acc_y accel_y linear_acceleration_y a_RS_S_y"},
    {Dimension::kAcceleration, "az", "acc_z accel_z linear_acceleration_z a_RS_S_z"},
    {Dimension::kNone, "id",
     "landmark_id beacon_id anchor_id point_id point_name point_number point_no name point pt "
     "beacon anchor"},
    {Dimension::kNone, "category class", "feature_code code"},
    {Dimension::kNone, "frame"},
    {Dimension::kNone, "vehicle"},
    {Dimension::kNone, "sensor"},
    {Dimension::kNone, "state"},
    {Dimension::kNone, "quality", "fix_quality fix_type fix q"},
    {Dimension::kNone, "n/s lat_dir lat_hemisphere latitude_ref"},
    {Dimension::kNone, "e/w lon_dir lon_hemisphere longitude_ref"},
}};

// What loggers put before a name, as in field.pose.position.x or locationLatitude.
constexpr std::array kQualifiers = {"field",    "header", "location", "gps",  "gnss",
                                    "position", "pose",   "pos",      "wgs84"};
// A name as it is listed goes before one with a unit after it, and that before a qualified one.
constexpr int kRankOfUnit = 100;
constexpr int kRankOfQualifier = 200;
// No name is this long, even with its qualifiers.
constexpr size_t kLongestHeading = 100;

// By squashed name, also with each unit after it.
std::map<std::string, Heading> IndexHeadings() {
  std::map<std::string, Heading> index;
  for (size_t i = 0; i < kColumnNames.size(); ++i) {
    int rank = 0;
    for (const char* names : {kColumnNames[i].plain, kColumnNames[i].inferred}) {
      for (const absl::string_view name : absl::StrSplit(names, ' ', absl::SkipEmpty())) {
        index.emplace(Squashed(name), Heading{static_cast<Column>(i), name == "gpst" ? "gpst" : "",
                                              rank++, names != kColumnNames[i].plain});
      }
    }
  }
  for (const auto& [name, heading] : std::map(index)) {
    for (const Unit& unit : AllUnits()) {
      if (unit.dimension != DimensionOf(heading.column)) continue;
      for (const std::string& spelling :
           std::vector<std::string>(absl::StrSplit(unit.spellings, ' '))) {
        index.emplace(name + spelling, Heading{heading.column, spelling, heading.rank + kRankOfUnit,
                                               heading.inferred});
      }
    }
  }
  return index;
}

std::optional<Heading> FindHeading(absl::string_view name) {
  static const auto* const index = new std::map<std::string, Heading>(IndexHeadings());
  if (const auto found = index->find(std::string{name}); found != index->end())
    return found->second;
  for (const char* qualifier : kQualifiers) {
    if (!absl::ConsumePrefix(&name, qualifier)) continue;
    std::optional<Heading> heading = FindHeading(name);
    if (!heading) break;
    heading->rank += kRankOfQualifier;
    heading->inferred = true;
    return heading;
  }
  return std::nullopt;
}

}  // namespace

absl::string_view NameOf(Column column) {
  const absl::string_view names = kColumnNames[static_cast<int>(column)].plain;
  return names.substr(0, names.find(' '));
}

Dimension DimensionOf(Column column) { return kColumnNames[static_cast<int>(column)].dimension; }

HeadingParts::HeadingParts(absl::string_view heading) {
  const std::string plain = absl::StrReplaceAll(heading, {{"（", "("}, {"）", ")"}});
  const std::vector<absl::string_view> parts =
      absl::StrSplit(plain, absl::MaxSplits(absl::ByAnyChar("[]()"), 2));
  name = Squashed(parts[0]);
  if (parts.size() > 1) unit = Squashed(parts[1]);
}

std::optional<Heading> ParseHeading(absl::string_view text) {
  if (text.size() > kLongestHeading) return std::nullopt;
  const HeadingParts parts(text);
  std::optional<Heading> heading = FindHeading(parts.name);
  if (!heading) return std::nullopt;
  if (!parts.unit.empty()) heading->unit = parts.unit;
  // A GIS calls longitude and latitude X and Y.
  if (FindUnit(Dimension::kGeodetic, heading->unit) != nullptr) {
    if (heading->column == Column::kX) heading->column = Column::kLongitude;
    if (heading->column == Column::kY) heading->column = Column::kLatitude;
  }
  return heading;
}

}  // namespace driftless
