// A first pass through a bag: its topics and frames.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "client/formats/frame_tree.h"
#include "client/formats/travel_check.h"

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
  // For the types that are poses.
  AxesCheck axes;

  // Such as "/scan (sensor_msgs/LaserScan, 360 messages)".
  std::string Describe() const;
};

struct BagSurvey {
  // By name.
  std::map<std::string, TopicSurvey> topics;
  FrameTree frames;
  // What stopped the pass short, if anything did.
  absl::Status damage;
  // As in BagFiles.
  std::set<std::string> warnings;
};

BagSurvey SurveyBag(const std::vector<std::string>& paths);

}  // namespace driftless
