#include "client/formats/imu_table.h"

#include "client/formats/table_recording.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {

absl::StatusOr<std::unique_ptr<Recording>> OpenImu(const std::string& path, ColumnFlags flags,
                                                   const std::string& sensor) {
  using enum Column;
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, OpenTable(path, {.expected = "columns time, wx, wy, wz, ax, ay, az"}, flags));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kWx, kWy, kWz}));
  if (table.Has(kAx) || table.Has(kAy) || table.Has(kAz))
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kAx, kAy, kAz}));
  DRIFTLESS_RETURN_IF_ERROR(table.Use({kTime, kWx, kWy, kWz, kAx, kAy, kAz}));
  auto read_row = [sensor](Table& row, v1::Measurement* measurement) {
    const auto read = [&](Column x, Column y, Column z, v1::Vector3* vector) {
      vector->set_x(row.Number(x));
      vector->set_y(row.Number(y));
      vector->set_z(row.Number(z));
    };
    measurement->mutable_imu()->set_sensor(sensor);
    v1::ImuSample& sample = *measurement->mutable_imu()->add_samples();
    *sample.mutable_time() = ToTimestamp(row.Time());
    read(kWx, kWy, kWz, sample.mutable_angular_velocity());
    if (row.Has(kAx)) read(kAx, kAy, kAz, sample.mutable_specific_force());
    return true;
  };
  return std::make_unique<TableRecording>(std::move(table), "IMU samples", std::move(read_row));
}

}  // namespace driftless
