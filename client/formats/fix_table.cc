#include "client/formats/fix_table.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/formats/evidence_tables.h"
#include "client/formats/gnss_fix.h"
#include "client/formats/messages.h"
#include "client/formats/table_recording.h"
#include "core/geometry/status.h"
#include "core/table/plausibility.h"
#include "core/table/text.h"
#include "core/table/uncertainty.h"

namespace driftless {
namespace {

using enum Column;

// Beside latitude and longitude, a receiver's easting may be on any grid, and a phone's x may be an
// acceleration. Only x and y that move as they do are taken to be in the map's frame.
bool HasMapPositions(Table& table) {
  if (!table.Has(kLatitude) || !table.Has(kLongitude)) return table.Has(kX);
  if (!table.header().IsProper(kX) || !table.header().IsProper(kY)) return false;
  if (DistancesAgree(SamplePoints(table, kX, kY), SamplePoints(table, kLongitude, kLatitude)))
    return true;
  table.Note("x and y disagree with lat and lon about the distances between rows");
  return false;
}

// Fixes in metres scatter by a good part of their sigma, even at rest.
absl::Status CheckNotDegrees(Table& table) {
  constexpr size_t kTellingFixes = 5;
  constexpr double kLeastScatter = 0.05;
  if (table.header().StatesUnit(kX)) return absl::OkStatus();
  std::vector<Eigen::Vector2d> points = SamplePoints(table, kX, kY);
  std::erase_if(points, [](const Eigen::Vector2d& point) { return !point.allFinite(); });
  points.erase(std::unique(points.begin(), points.end()), points.end());
  if (points.size() < kTellingFixes || points[0].norm() < 1) return absl::OkStatus();
  const Column stated = table.Has(kSigma) ? kSigma : table.Has(kSigmaX) ? kSigmaX : kAccuracy;
  if (!(ExtentAsDegrees(points) < kLeastScatter * std::ranges::min(table.Sample(stated))))
    return absl::OkStatus();
  const Header& header = table.header();
  return FileError(table.path(),
                   absl::StrCat("x and y move far less than their sigma, as degrees would. If they "
                                "are, give ",
                                header.Flag(kX, kLongitude), " ", header.Flag(kY, kLatitude),
                                "; if they are metres, ", header.Flag(kX, kX, "m")));
}

// Loggers mark an outage by empty cells, NaN, zeros, a negative accuracy or a word.
bool LacksFix(Table& table) {
  constexpr std::array kWordsForNoFix = {"0", "none", "nofix", "invalid", "false", "no"};
  if (std::ranges::count(kWordsForNoFix, Squashed(table.Text(kQuality))) > 0) return true;
  if (table.NumberOr(kAccuracy, 0) < 0) return true;
  if (table.Filled(kX) || table.Filled(kY) || table.Filled(kEcefX)) return false;
  const auto blank = [&](Column column) {
    constexpr std::array kBlanks = {"", "nan", "null", "none", "na", "n/a"};
    return std::ranges::count(kBlanks, Squashed(table.Text(column))) > 0;
  };
  if (blank(kLatitude) && blank(kLongitude)) return true;
  return table.Number(kLatitude) == 0 && table.Number(kLongitude) == 0;
}

// By Bowring's formula on WGS 84, which is good to well under a millimetre near the ground.
void SetFromEcef(double x, double y, double z, v1::LatLon* position) {
  constexpr double kMajor = 6378137;
  constexpr double kMinor = 6356752.314245;
  constexpr double kFocusSquared = kMajor * kMajor - kMinor * kMinor;
  const double from_axis = std::hypot(x, y);
  const double reduced = std::atan2(z * kMajor, from_axis * kMinor);
  const double latitude =
      std::atan2(z + kFocusSquared / kMinor * std::pow(std::sin(reduced), 3),
                 from_axis - kFocusSquared / kMajor * std::pow(std::cos(reduced), 3));
  position->set_latitude_degrees(latitude * 180 / kPi);
  position->set_longitude_degrees(std::atan2(y, x) * 180 / kPi);
}

Eigen::Matrix2d ReadGnssCovariance(Table& table) {
  const std::optional<Eigen::Matrix2d> stated = ReadPositionCovariance(table);
  // Under a receiver's own names, zeros mean that it does not know.
  if (stated && !(stated->isZero(0) &&
                  (table.header().IsInferred(kCovXx) || table.header().IsInferred(kSigmaX)))) {
    if (!table.Has(kEcefX)) return *stated;
    // The Earth's axes are not east and north, so the widest serves for both.
    return std::max(stated->diagonal().maxCoeff(), VarianceOf(table.NumberOr(kSigmaZ, 0))) *
           Eigen::Matrix2d::Identity();
  }
  const double dilution = table.NumberOr(kHdop, 0);
  table.Note(dilution > 0 ? kSigmaFromDilutionNote : kUnstatedSigmaNote);
  return VarianceOf(dilution > 0 ? kGnssSigmaPerDilution * dilution : kUnstatedGnssSigma) *
         Eigen::Matrix2d::Identity();
}

// Beside map positions it may be called z. A cell that holds no number costs only the altitude.
void ReadAltitude(Table& table, v1::Fix& fix) {
  const Column column = table.Has(kAltitude) || !fix.has_map_position() ? kAltitude : kZ;
  const auto has_number = [&](Column of) {
    double value = 0;
    return absl::SimpleAtod(absl::StrReplaceAll(table.Text(of), {{",", "."}}), &value) &&
           std::isfinite(value);
  };
  if (table.Has(kEcefX) || !has_number(column) || std::abs(table.Number(column)) > kHighestAltitude)
    return;
  fix.set_altitude(table.Number(column));
  if (has_number(kSigmaZ)) fix.set_sigma_altitude(std::max(table.Number(kSigmaZ), 0.0));
}

bool ReadFixRow(Table& table, v1::Measurement* measurement) {
  if (LacksFix(table)) return false;
  v1::Fix& fix = *measurement->mutable_fix();
  fix.set_sensor(SensorOfRow(table));
  if (table.Has(kEcefX)) {
    SetFromEcef(table.Number(kEcefX), table.Number(kEcefY), table.Number(kEcefZ),
                fix.mutable_lat_lon());
  } else if (table.Filled(kX) || !table.Has(kLatitude)) {
    fix.mutable_map_position()->set_x(table.Number(kX));
    fix.mutable_map_position()->set_y(table.Number(kY));
  } else {
    fix.mutable_lat_lon()->set_latitude_degrees(table.Number(kLatitude));
    fix.mutable_lat_lon()->set_longitude_degrees(table.Number(kLongitude));
  }
  *fix.mutable_covariance() =
      ToPointCovariance(fix.has_lat_lon() ? ReadGnssCovariance(table) : StatedCovariance(table));
  ReadAltitude(table, fix);
  if (table.Filled(kYaw)) {
    fix.set_yaw(table.Number(kYaw));
    fix.set_sigma_yaw(table.Number(kSigmaYaw));
  }
  return true;
}

}  // namespace

bool HoldsFixes(Table& table) {
  if (table.Has(kSigma)) return true;
  return (table.Has(kLatitude) || table.Has(kEcefX)) && !HasMapPositions(table);
}

absl::StatusOr<std::unique_ptr<Recording>> FixesFromTable(Table table) {
  std::vector<Column> used = UncertaintyColumns(table);
  const bool in_map = HasMapPositions(table);
  const bool geographic = table.Has(kLatitude) || table.Has(kLongitude);
  if (geographic) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kLatitude, kLongitude}));
    if (used.empty()) used.push_back(kHdop);
    used.insert(used.end(), {kLatitude, kLongitude});
  }
  if (!geographic && !in_map && table.Has(kEcefX)) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kEcefY, kEcefZ}));
    used.insert(used.end(), {kEcefX, kEcefY, kEcefZ, kSigmaZ});
  } else if (in_map || !geographic) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kX, kY}));
    DRIFTLESS_RETURN_IF_ERROR(RequireUncertainty(table));
    used.insert(used.end(), {kX, kY});
  }
  // A phone's yaw is that of the phone, and comes with no sigma.
  if (in_map && table.Has(kYaw)) DRIFTLESS_RETURN_IF_ERROR(table.Require({kSigmaYaw}));
  if (table.Has(kSigmaYaw)) used.insert(used.end(), {kYaw, kSigmaYaw});
  if (table.Has(kAltitude) || (in_map && table.Has(kZ)))
    used.insert(used.end(), {table.Has(kAltitude) ? kAltitude : kZ, kSigmaZ});
  used.insert(used.end(), {kTime, kSensor, kQuality});
  DRIFTLESS_RETURN_IF_ERROR(table.Use(used));
  DRIFTLESS_RETURN_IF_ERROR(CheckRadians(table, kYaw, /*may_wind=*/true));
  DRIFTLESS_RETURN_IF_ERROR(in_map ? CheckNotDegrees(table) : CheckOnGlobe(table));
  return std::make_unique<TableRecording>(std::move(table), "fixes", ReadFixRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenFixes(const std::string& path, ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table,
                             OpenTable(path,
                                       {.expected = "columns time, x, y, sigma or time, lat, lon",
                                        .bare_layouts = {kRtklibLayout}},
                                       flags));
  return FixesFromTable(std::move(table));
}

}  // namespace driftless
