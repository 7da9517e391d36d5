// Which of a bag's topics give a vehicle's scans, poses, fixes and IMU samples.
#pragma once

#include <string>
#include <vector>

#include "client/formats/bag_survey.h"

namespace driftless {

// Null or empty where the bag has none. They point into the survey.
struct TopicChoice {
  // One for each lidar.
  std::vector<const TopicSurvey*> scans;
  const TopicSurvey* poses = nullptr;
  const TopicSurvey* fixes = nullptr;
  const TopicSurvey* imu = nullptr;
  // Where `poses` is a tf topic, the child frame to follow.
  std::string followed_frame;
};

// Takes the topics in `wanted`, and for each other kind the only candidate, or all that are plainly
// different lidars. For poses, Odometry goes before a stream of PoseStamped, and that before tf's
// frame under odom. Errors give the reason alone.
absl::StatusOr<TopicChoice> ChooseTopics(const BagSurvey& survey,
                                         const std::vector<std::string>& wanted);

}  // namespace driftless
