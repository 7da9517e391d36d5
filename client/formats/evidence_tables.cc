#include "client/formats/evidence_tables.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/formats/messages.h"
#include "client/formats/table_recording.h"
#include "core/geometry/status.h"
#include "core/geometry/uncertain.h"
#include "core/table/level.h"
#include "core/table/plausibility.h"
#include "core/table/uncertainty.h"

namespace driftless {
namespace {

using enum Column;

void ReadUncertainPoint(Table& table, v1::UncertainPoint* point) {
  point->mutable_mean()->set_x(table.Number(kX));
  point->mutable_mean()->set_y(table.Number(kY));
  *point->mutable_covariance() = ToPointCovariance(StatedCovariance(table));
}

// A table may have both forms, and then each row fills one.
bool IsPolar(const Table& table) { return table.Filled(kRange) || !table.Has(kX); }

void ReadRangeBearing(Table& table, v1::RangeBearing* polar) {
  polar->set_range(table.Number(kRange));
  polar->set_bearing(table.Number(kBearing));
  polar->set_sigma_range(table.Number(kSigmaRange));
  polar->set_sigma_bearing(table.Number(kSigmaBearing));
}

void ReadUncertainPose(Table& table, v1::UncertainPose* pose) {
  v1::UncertainPoint point;
  if (IsPolar(table)) {
    const UncertainPoint polar = FromPolar(table.Number(kRange), table.Number(kBearing),
                                           table.Number(kSigmaRange), table.Number(kSigmaBearing));
    point.mutable_mean()->set_x(polar.mean.x());
    point.mutable_mean()->set_y(polar.mean.y());
    *point.mutable_covariance() = ToPointCovariance(polar.covariance);
  } else {
    ReadUncertainPoint(table, &point);
  }
  *pose->mutable_mean() = PlanarPose(point.mean().x(), point.mean().y(), table.Number(kYaw));
  v1::PoseCovariance& covariance = *pose->mutable_covariance();
  covariance.set_xx(point.covariance().xx());
  covariance.set_xy(point.covariance().xy());
  covariance.set_yy(point.covariance().yy());
  covariance.set_yawyaw(VarianceOf(table.Number(kSigmaYaw)));
}

bool ReadLandmarkRow(Table& table, v1::Measurement* measurement) {
  v1::Landmark& landmark = *measurement->add_landmarks();
  landmark.set_id(table.Text(kId));
  landmark.set_category(table.Text(kCategory));
  const std::string frame = absl::AsciiStrToLower(table.Text(kFrame));
  if (frame == "odom") {
    ReadUncertainPoint(table, landmark.mutable_in_odom());
  } else if (!frame.empty() && frame != "body") {
    table.Reject(kFrame, "is neither body nor odom");
  } else if (IsPolar(table)) {
    ReadRangeBearing(table, landmark.mutable_range_bearing());
  } else {
    ReadUncertainPoint(table, landmark.mutable_in_body());
  }
  return true;
}

bool ReadSightingRow(Table& table, v1::Measurement* measurement) {
  v1::Sighting& sighting = *measurement->add_sightings();
  sighting.set_vehicle(table.Text(kVehicle));
  if (table.Filled(kYaw)) {
    ReadUncertainPose(table, sighting.mutable_body_from_vehicle());
  } else if (IsPolar(table)) {
    ReadRangeBearing(table, sighting.mutable_range_bearing());
  } else {
    ReadUncertainPoint(table, sighting.mutable_in_body());
  }
  return true;
}

Column RangeSigmaColumn(const Table& table) {
  for (const Column column : {kSigma, kSigmaRange, kAccuracy}) {
    if (table.Has(column)) return column;
  }
  return kSigma;
}

bool ReadRangeRow(Table& table, v1::Measurement* measurement) {
  v1::BeaconRange& range = *measurement->add_ranges();
  range.set_id(table.Text(kId));
  range.set_range(table.Number(kRange));
  range.set_sigma(table.Number(RangeSigmaColumn(table)));
  range.set_sensor(SensorOfRow(table));
  return true;
}

bool ReadHintRow(Table& table, v1::Measurement* measurement) {
  ReadUncertainPose(table, measurement->mutable_hint());
  if (table.Filled(kLevel)) measurement->set_level(ReadLevel(table));
  return true;
}

bool ReadLevelRow(Table& table, v1::Measurement* measurement) {
  if (!table.Filled(kLevel)) table.Reject(kLevel, "has no value");
  measurement->set_level(ReadLevel(table));
  return true;
}

// Uses the columns of a position in either form, and `others`.
absl::Status UsePosition(Table& table, std::vector<Column> others) {
  if (table.Has(kRange) && (table.Has(kBearing) || !table.Has(kX))) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kBearing, kSigmaRange, kSigmaBearing}));
    others.insert(others.end(), {kRange, kBearing, kSigmaRange, kSigmaBearing});
  } else {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kX, kY}));
    DRIFTLESS_RETURN_IF_ERROR(RequireUncertainty(table));
  }
  std::ranges::copy(UncertaintyColumns(table), std::back_inserter(others));
  others.insert(others.end(), {kX, kY});
  DRIFTLESS_RETURN_IF_ERROR(table.Use(std::move(others)));
  if (table.Has(kYaw)) DRIFTLESS_RETURN_IF_ERROR(table.Require({kSigmaYaw}));
  DRIFTLESS_RETURN_IF_ERROR(CheckRadians(table, kBearing));
  return CheckRadians(table, kYaw, /*may_wind=*/true);
}

absl::StatusOr<Table> OpenDetections(const std::string& path, ColumnFlags flags,
                                     std::vector<Column> others) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table,
                             OpenTable(path,
                                       {.expected = "columns time, range, bearing, sigma_range, "
                                                    "sigma_bearing or time, x, y, sigma"},
                                       flags));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime}));
  DRIFTLESS_RETURN_IF_ERROR(UsePosition(table, std::move(others)));
  return table;
}

void AppendNotes(const Table& table, std::vector<std::string>* notes) {
  for (const std::string& note : table.notes()) notes->push_back(FileNote(table.path(), note));
}

}  // namespace

std::string SensorOfRow(const Table& table) {
  std::string name = table.Text(kSensor);
  for (const char* given : {kLidarSensor, kAntennaSensor, kImuSensor}) {
    if (absl::EqualsIgnoreCase(name, given)) return given;
  }
  return name;
}

absl::Status RequireUncertainty(const Table& table) {
  if (table.Has(kCovXx)) return table.Require({kCovYy});
  return UncertaintyColumns(table).empty() ? table.Require({kSigma}) : absl::OkStatus();
}

Eigen::Matrix2d StatedCovariance(Table& table) {
  const std::optional<Eigen::Matrix2d> stated = ReadPositionCovariance(table);
  if (!stated) table.Reject(table.Has(kCovXx) ? kCovXx : kSigma, "has no value");
  return stated.value_or(Eigen::Matrix2d::Zero());
}

absl::StatusOr<std::unique_ptr<Recording>> OpenLandmarks(const std::string& path,
                                                         ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table,
                             OpenDetections(path, flags, {kTime, kId, kCategory, kFrame}));
  return std::make_unique<TableRecording>(std::move(table), "landmarks", ReadLandmarkRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenSightings(const std::string& path,
                                                         ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table,
                             OpenDetections(path, flags, {kTime, kVehicle, kYaw, kSigmaYaw}));
  return std::make_unique<TableRecording>(std::move(table), "sightings", ReadSightingRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenRanges(const std::string& path, ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, OpenTable(path, {.expected = "columns time, id, range, sigma"}, flags));
  const Column sigma = RangeSigmaColumn(table);
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kId, kRange, sigma}));
  DRIFTLESS_RETURN_IF_ERROR(table.Use({kTime, kId, kRange, sigma, kSensor}));
  return std::make_unique<TableRecording>(std::move(table), "ranges to beacons", ReadRangeRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenHints(const std::string& path, ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table,
      OpenTable(path, {.expected = "columns time, x, y, yaw, sigma, sigma_yaw"}, flags));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kX, kY, kYaw}));
  DRIFTLESS_RETURN_IF_ERROR(UsePosition(table, {kTime, kYaw, kSigmaYaw, kLevel}));
  return std::make_unique<TableRecording>(std::move(table), "hints", ReadHintRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenLevels(const std::string& path, ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table,
                             OpenTable(path, {.expected = "columns time, level"}, flags));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kLevel}));
  DRIFTLESS_RETURN_IF_ERROR(table.Use({kTime, kLevel}));
  return std::make_unique<TableRecording>(std::move(table), "levels", ReadLevelRow);
}

absl::Status ReadStation(const std::string& path, ColumnFlags flags, v1::OpenSession* header,
                         std::vector<std::string>* notes) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, OpenTable(path, {.expected = "columns x, y, yaw, sigma, sigma_yaw"}, flags));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kX, kY, kYaw}));
  DRIFTLESS_RETURN_IF_ERROR(UsePosition(table, {kYaw, kSigmaYaw}));
  DRIFTLESS_ASSIGN_OR_RETURN(const bool first, table.Next());
  if (!first) return table.Error("the station's row is missing");
  ReadUncertainPose(table, header->mutable_station());
  DRIFTLESS_RETURN_IF_ERROR(table.status());
  DRIFTLESS_ASSIGN_OR_RETURN(const bool second, table.Next());
  AppendNotes(table, notes);
  return second ? table.Error("a station has one row; give each its own folder") : absl::OkStatus();
}

absl::Status ReadSensors(const std::string& path, ColumnFlags flags, v1::OpenSession* header,
                         std::vector<std::string>* notes) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table,
      OpenTable(path, {.expected = "columns sensor, x, y, z, roll, pitch, yaw"}, flags));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kSensor}));
  DRIFTLESS_RETURN_IF_ERROR(table.Use({kSensor, kX, kY, kZ, kRoll, kPitch, kYaw}));
  for (const Column angle : {kRoll, kPitch, kYaw})
    DRIFTLESS_RETURN_IF_ERROR(CheckRadians(table, angle));
  AppendNotes(table, notes);
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return absl::OkStatus();
    v1::Sensor& sensor = *header->add_sensors();
    sensor.set_name(SensorOfRow(table));
    if (sensor.name().empty()) table.Reject(kSensor, "has no value");
    *sensor.mutable_body_from_sensor() =
        SpatialPose(table.NumberOr(kX, 0), table.NumberOr(kY, 0), table.NumberOr(kZ, 0),
                    table.NumberOr(kRoll, 0), table.NumberOr(kPitch, 0), table.NumberOr(kYaw, 0));
    DRIFTLESS_RETURN_IF_ERROR(table.status());
  }
}

}  // namespace driftless
