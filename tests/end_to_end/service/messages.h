// Measurements written by hand, for the tests of the service.
#pragma once

#include <google/protobuf/text_format.h>

#include <stdexcept>
#include <string>
#include <vector>

#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::harness {

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  if (google::protobuf::TextFormat::ParseFromString(text, &message)) return message;
  throw std::invalid_argument("cannot parse: " + text);
}

inline v1::Measurement MeasuredAt(double time, const std::string& text) {
  auto measurement = FromText<v1::Measurement>(text);
  if (!measurement.has_time()) *measurement.mutable_time() = FromSeconds(time);
  return measurement;
}

inline v1::Measurement OdometryAt(double time, double x, double y = 0) {
  v1::Measurement measurement;
  *measurement.mutable_time() = FromSeconds(time);
  *measurement.mutable_odometry()->mutable_planar() = PlanarPose(x, y, 0);
  return measurement;
}

// Along the x axis from the origin at 1 m/s, ten poses a second.
inline std::vector<v1::Measurement> StraightDrive(int poses, double start_time = 0) {
  std::vector<v1::Measurement> drive(poses);
  for (int i = 0; i < poses; ++i) drive[i] = OdometryAt(start_time + i / 10.0, i / 10.0);
  return drive;
}

// Adds a start pose, good to 10 cm, that faces along the map's x axis.
inline v1::Measurement WithStart(v1::Measurement measurement, double x, double y) {
  v1::Fix& fix = *measurement.mutable_fix();
  fix = FromText<v1::Fix>("covariance { xx: 0.01 yy: 0.01 } yaw: 0 sigma_yaw: 0.01");
  fix.mutable_map_position()->set_x(x);
  fix.mutable_map_position()->set_y(y);
  return measurement;
}

}  // namespace driftless::harness
