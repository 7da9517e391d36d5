// A first pass through a bag: its topics and frames, and the choice among them.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/formats/frame_tree.h"

namespace driftless {

struct TopicSurvey {
  BagTopic topic;
  RosType type = RosType::kOther;
  int64_t count = 0;
  // For the types that have a header: the first one, and seconds by which it preceded its
  // recording.
  RosHeader first;
  double delay = 0;
  // Seconds, by the times of recording.
  double start = 0;
  double end = 0;

  // Such as "/scan (sensor_msgs/LaserScan, 360 messages)".
  std::string Describe() const;
};

struct BagSurvey {
  // By name.
  std::map<std::string, TopicSurvey> topics;
  FrameTree frames;
  // What stopped the pass short, if anything did.
  absl::Status damage;
};

BagSurvey SurveyBag(const std::vector<std::string>& paths);

// Null where the bag has none. They point into the survey.
struct TopicChoice {
  const TopicSurvey* scans = nullptr;
  const TopicSurvey* poses = nullptr;
  const TopicSurvey* fixes = nullptr;
  // Where `poses` is a tf topic, the child frame to follow.
  std::string followed_frame;
};

// Takes the topics in `wanted`, and for each other kind the only candidate. For poses, Odometry
// goes before PoseStamped, and that before tf's frame under odom. Errors give the reason alone.
absl::StatusOr<TopicChoice> ChooseTopics(const BagSurvey& survey,
                                         const std::vector<std::string>& wanted);

}  // namespace driftless
