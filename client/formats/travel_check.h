// Compares the way that a trajectory faces with the way that it travels, which shows what its file
// does not say: the axes of its poses, and the unit of its yaw.
#pragma once

#include <Eigen/Core>
#include <array>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "client/formats/messages.h"
#include "core/table/units.h"

namespace driftless {

inline constexpr const char* kStrayHeadingNote =
    "the heading does not follow the travel; unless the vehicle moves sideways, check the axes, "
    "the order of the values and their units";

// Takes poses from a camera's axes to x forward and z up.
struct CameraAxes {
  MatrixPose operator()(const MatrixPose& pose) const {
    return {level_from_world * pose.rotation * body_from_camera.transpose(),
            level_from_world * pose.translation};
  }

  std::string Note() const {
    return std::string("its travel shows a camera's axes, ") + name + ", so they are converted";
  }

  // Such as "z forward and y down".
  const char* name = "";
  Eigen::Matrix3d body_from_camera;
  Eigen::Matrix3d level_from_world;
};

// For poses with a whole rotation. Those that are not finite are left out.
class AxesCheck {
 public:
  void Add(const MatrixPose& pose);

  // Set if the body travels along its z axis and turns about its y axis, over `least_steps`.
  std::optional<CameraAxes> camera_axes(int least_steps = 5) const;
  // Whether it often travels across the axis that is taken as forward.
  bool strays() const;

 private:
  std::optional<MatrixPose> last_;
  int steps_ = 0;
  // In the body's frame: the sums of the steps, of their magnitudes, and of those of the turns.
  Eigen::Vector3d net_travel_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d travel_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d turning_ = Eigen::Vector3d::Zero();
  // The sum of the body's y axes, in the world.
  Eigen::Vector3d y_axis_ = Eigen::Vector3d::Zero();
};

// For planar poses.
class YawCheck {
 public:
  // The ways in which a yaw is written, as FindUnit knows them. The first is the manual's.
  static constexpr std::array kUnits = {"rad", "deg", "compass", "compassrad", "cwdeg", "cwrad"};

  YawCheck();
  void Add(const Eigen::Vector2d& position, double yaw);

  // Whether there has been enough travel to tell anything.
  bool telling() const;
  // Whether it often travels across its heading.
  bool strays() const;
  // The one of kUnits in which it would not, if the evidence is plain. Otherwise empty.
  absl::string_view better_unit() const;

 private:
  std::array<const Unit*, kUnits.size()> units_{};
  std::optional<Eigen::Vector2d> last_;
  int steps_ = 0;
  // By unit, the sum of the squared sines between heading and travel. Reversing adds nothing.
  std::array<double, kUnits.size()> misfits_{};
  double least_yaw_ = INFINITY;
  double most_yaw_ = -INFINITY;
};

}  // namespace driftless
