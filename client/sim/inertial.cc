#include "client/sim/inertial.h"

#include <Eigen/Geometry>

#include "client/formats/timestamp.h"
#include "client/sim/body.h"

namespace driftless::sim {

InertialSampler::InertialSampler(const Terrain& terrain, const Vehicle& vehicle,
                                 const Random& random)
    : terrain_(terrain),
      vehicle_(vehicle),
      spec_(vehicle.imu.value_or(ImuSensor{})),
      random_(random),
      gyro_bias_(Noise(spec_.gyro_bias)),
      force_bias_(Noise(spec_.force_bias)),
      gyro_scale_(spec_.gyro_factor * (1 + random_.Normal(spec_.gyro_scale))) {}

Eigen::Vector3d InertialSampler::Noise(double sigma) {
  Eigen::Vector3d noise;
  for (double& value : noise) value = random_.Normal(sigma);
  return noise;
}

void InertialSampler::Measure(double time, v1::Measurement* measurement) {
  const auto write = [](const Eigen::Vector3d& vector, v1::Vector3* out) {
    out->set_x(vector.x());
    out->set_y(vector.y());
    out->set_z(vector.z());
  };
  const Eigen::Matrix3d sensor_from_body = PlacementOf(spec_.true_mount).rotation.transpose();
  const double step = spec_.period;
  for (; next_ * step <= time + 1e-9; ++next_) {
    const double now = next_ * step;
    const Placement before = BodyAt(terrain_, vehicle_, now - step);
    const Placement here = BodyAt(terrain_, vehicle_, now);
    const Placement after = BodyAt(terrain_, vehicle_, now + step);
    const Eigen::AngleAxisd turn(before.rotation.transpose() * after.rotation);
    const Eigen::Vector3d acceleration =
        (before.position - 2 * here.position + after.position) / (step * step);
    const Eigen::Vector3d force =
        here.rotation.transpose() * (acceleration + Eigen::Vector3d(0, 0, 9.81));
    gyro_bias_ += Noise(spec_.gyro_bias_walk * std::sqrt(step));

    v1::ImuSample& sample = *measurement->mutable_imu()->add_samples();
    *sample.mutable_time() = FromSeconds(vehicle_.start_time + now);
    const Eigen::Vector3d rate = sensor_from_body * turn.axis() * turn.angle() / (2 * step);
    write(gyro_scale_ * (rate + gyro_bias_ + Noise(spec_.gyro_noise / std::sqrt(step))),
          sample.mutable_angular_velocity());
    write(spec_.force_factor *
              (sensor_from_body * force + force_bias_ + Noise(spec_.force_noise / std::sqrt(step))),
          sample.mutable_specific_force());
  }
}

}  // namespace driftless::sim
