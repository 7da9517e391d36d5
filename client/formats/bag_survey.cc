#include "client/formats/bag_survey.h"

#include "absl/strings/str_cat.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

absl::Status SurveyMessage(const BagMessage& message, BagSurvey* survey) {
  TopicSurvey& topic = survey->topics[message.topic->name];
  topic.end = 1e-9 * static_cast<double>(message.nanoseconds);
  if (topic.count++ == 0) {
    topic.topic = *message.topic;
    topic.type = TypeOf(*message.topic);
    topic.start = topic.end;
    if (topic.type != RosType::kOther && topic.type != RosType::kTransforms) {
      DRIFTLESS_ASSIGN_OR_RETURN(topic.first, DecodeRosHeader(message));
      topic.delay = topic.start - ToSeconds(topic.first.stamp);
    }
  }
  if (v1::Measurement pose; IsPose(topic.type) && DecodeRosMessage(message, &pose).ok())
    topic.axes.Add(ToMatrixPose(pose.odometry().spatial()));
  if (topic.type != RosType::kTransforms) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<RosTransform> transforms,
                             DecodeRosTransforms(message));
  for (const RosTransform& transform : transforms) survey->frames.Add(transform, topic.topic.name);
  return absl::OkStatus();
}

}  // namespace

std::string TopicSurvey::Describe() const {
  const bool foreign = topic.encoding != "ros1" && topic.encoding != "cdr";
  return Printable(absl::StrCat(topic.name, " (", topic.type,
                                foreign ? " in " + topic.encoding : "", ", ", count,
                                count == 1 ? " message)" : " messages)"));
}

BagSurvey SurveyBag(const std::vector<std::string>& paths) {
  BagSurvey survey;
  BagFiles files(paths, "");
  BagMessage message;
  absl::StatusOr<bool> more;
  while ((more = files.Next(&message)).value_or(false)) {
    // One bad message does not hide the rest; if its topic is used, the error comes when it is
    // read.
    SurveyMessage(message, &survey).IgnoreError();
  }
  survey.damage = more.status();
  survey.warnings = files.warnings();
  return survey;
}

}  // namespace driftless
