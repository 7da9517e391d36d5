#include "client/formats/evidence_tables.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/formats/messages.h"
#include "client/formats/table_recording.h"
#include "core/geometry/status.h"
#include "core/geometry/uncertain.h"

namespace driftless {
namespace {

using enum Column;

// The names that logs and bags give their sensors may be written in any letter case.
std::string SensorOfRow(Table& table) {
  std::string name = table.Text(kSensor);
  for (const char* given : {kLidarSensor, kAntennaSensor}) {
    if (absl::EqualsIgnoreCase(name, given)) return given;
  }
  return name;
}

absl::Status RequireUncertainty(const Table& table) {
  return table.Has(kCovXx) ? table.Require({kCovYy}) : table.Require({kSigma});
}

absl::Status RequireYawWithSigma(const Table& table) {
  return table.Has(kYaw) ? table.Require({kSigmaYaw}) : absl::OkStatus();
}

void ReadPointCovariance(Table& table, v1::PointCovariance* covariance) {
  if (table.Filled(kCovXx) || !table.Has(kSigma)) {
    covariance->set_xx(table.Number(kCovXx));
    covariance->set_xy(table.NumberOr(kCovXy, 0));
    covariance->set_yy(table.Number(kCovYy));
  } else {
    covariance->set_xx(VarianceOf(table.Number(kSigma)));
    covariance->set_yy(covariance->xx());
  }
}

void ReadUncertainPoint(Table& table, v1::UncertainPoint* point) {
  point->mutable_mean()->set_x(table.Number(kX));
  point->mutable_mean()->set_y(table.Number(kY));
  ReadPointCovariance(table, point->mutable_covariance());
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
    point.mutable_covariance()->set_xx(polar.covariance(0, 0));
    point.mutable_covariance()->set_xy(polar.covariance(0, 1));
    point.mutable_covariance()->set_yy(polar.covariance(1, 1));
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

void ReadFixRow(Table& table, v1::Measurement* measurement) {
  v1::Fix& fix = *measurement->mutable_fix();
  fix.set_sensor(SensorOfRow(table));
  if (table.Filled(kX) || !table.Has(kLatitude)) {
    fix.mutable_map_position()->set_x(table.Number(kX));
    fix.mutable_map_position()->set_y(table.Number(kY));
  } else {
    fix.mutable_lat_lon()->set_latitude_degrees(table.Number(kLatitude));
    fix.mutable_lat_lon()->set_longitude_degrees(table.Number(kLongitude));
  }
  ReadPointCovariance(table, fix.mutable_covariance());
  if (table.Filled(kYaw)) {
    fix.set_yaw(table.Number(kYaw));
    fix.set_sigma_yaw(table.Number(kSigmaYaw));
  }
}

void ReadLandmarkRow(Table& table, v1::Measurement* measurement) {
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
}

void ReadSightingRow(Table& table, v1::Measurement* measurement) {
  v1::Sighting& sighting = *measurement->add_sightings();
  sighting.set_vehicle(table.Text(kVehicle));
  if (table.Filled(kYaw)) {
    ReadUncertainPose(table, sighting.mutable_body_from_vehicle());
  } else if (IsPolar(table)) {
    ReadRangeBearing(table, sighting.mutable_range_bearing());
  } else {
    ReadUncertainPoint(table, sighting.mutable_in_body());
  }
}

absl::StatusOr<Table> OpenDetections(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, Table::Open(path, {.expected = "columns time, range, bearing, sigma_range, "
                                                  "sigma_bearing or time, x, y, sigma"}));
  if (table.Has(kRange)) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kBearing, kSigmaRange, kSigmaBearing}));
  } else {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kX, kY}));
    DRIFTLESS_RETURN_IF_ERROR(RequireUncertainty(table));
  }
  return table;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> FixesFromTable(Table table) {
  DRIFTLESS_RETURN_IF_ERROR(table.Has(kLatitude) || table.Has(kLongitude)
                                ? table.Require({kTime, kLatitude, kLongitude})
                                : table.Require({kTime, kX, kY}));
  DRIFTLESS_RETURN_IF_ERROR(RequireUncertainty(table));
  DRIFTLESS_RETURN_IF_ERROR(RequireYawWithSigma(table));
  return std::make_unique<TableRecording>(std::move(table), "fixes", ReadFixRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenFixes(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table,
      Table::Open(path, {.expected = "columns time, x, y, sigma or time, lat, lon, sigma"}));
  return FixesFromTable(std::move(table));
}

absl::StatusOr<std::unique_ptr<Recording>> OpenLandmarks(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenDetections(path));
  return std::make_unique<TableRecording>(std::move(table), "landmarks", ReadLandmarkRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenSightings(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenDetections(path));
  DRIFTLESS_RETURN_IF_ERROR(RequireYawWithSigma(table));
  return std::make_unique<TableRecording>(std::move(table), "sightings", ReadSightingRow);
}

absl::Status ReadStation(const std::string& path, v1::OpenSession* header) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, Table::Open(path, {.expected = "columns x, y, yaw, sigma, sigma_yaw"}));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kX, kY, kYaw, kSigmaYaw}));
  DRIFTLESS_RETURN_IF_ERROR(RequireUncertainty(table));
  DRIFTLESS_ASSIGN_OR_RETURN(const bool first, table.Next());
  if (!first) return table.Error("the station's row is missing");
  ReadUncertainPose(table, header->mutable_station());
  DRIFTLESS_RETURN_IF_ERROR(table.status());
  DRIFTLESS_ASSIGN_OR_RETURN(const bool second, table.Next());
  return second ? table.Error("a station has one row; give each its own folder") : absl::OkStatus();
}

absl::Status ReadSensors(const std::string& path, v1::OpenSession* header) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, Table::Open(path, {.expected = "columns sensor, x, y, z, roll, pitch, yaw"}));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kSensor}));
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
