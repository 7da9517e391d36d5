#include "client/formats/bag_survey.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

using Topics = std::vector<const TopicSurvey*>;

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
  if (topic.type != RosType::kTransforms) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<RosTransform> transforms,
                             DecodeRosTransforms(message));
  for (const RosTransform& transform : transforms) survey->frames.Add(transform, topic.topic.name);
  return absl::OkStatus();
}

std::string Described(const Topics& topics) {
  if (topics.empty()) return "no messages";
  return absl::StrJoin(
      topics, ", ", [](std::string* out, const TopicSurvey* topic) { *out += topic->Describe(); });
}

// Of the topics of these types, those that were asked for, or else all of the first group that has
// any.
absl::StatusOr<const TopicSurvey*> ChooseOne(const Topics& all, const Topics& asked,
                                             absl::string_view what,
                                             const std::vector<std::vector<RosType>>& groups) {
  const auto add = [](const Topics& from, const std::vector<RosType>& types, Topics* to) {
    std::ranges::copy_if(from, std::back_inserter(*to), [&](const TopicSurvey* topic) {
      return std::ranges::count(types, topic->type) > 0;
    });
  };
  Topics candidates;
  for (const std::vector<RosType>& types : groups) add(asked, types, &candidates);
  for (const std::vector<RosType>& types : groups) {
    if (candidates.empty()) add(all, types, &candidates);
  }
  if (candidates.size() <= 1) return candidates.empty() ? nullptr : candidates[0];
  return absl::InvalidArgumentError(absl::StrCat(
      "has several topics of ", what, "; choose one with --topic: ", Described(candidates)));
}

// REP 105 calls the odometry frame odom, which may have a robot's prefix.
void FollowOdomFrame(const BagSurvey& survey, TopicChoice* choice) {
  int found = 0;
  for (const auto& [child, link] : survey.frames.links()) {
    if (!link.moves || (link.parent != "odom" && !absl::EndsWith(link.parent, "/odom"))) continue;
    if (choice->scans != nullptr && !survey.frames.Find(child, choice->scans->first.frame))
      continue;
    // Some drivers hang both base_link and base_footprint from it; those of several robots differ
    // in parent.
    if (found > 0 && link.parent == survey.frames.links().at(choice->followed_frame).parent)
      continue;
    ++found;
    choice->poses = &survey.topics.at(link.topic);
    choice->followed_frame = child;
  }
  if (found > 1) *choice = {.scans = choice->scans, .fixes = choice->fixes};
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
  return survey;
}

absl::StatusOr<TopicChoice> ChooseTopics(const BagSurvey& survey,
                                         const std::vector<std::string>& wanted) {
  Topics all;
  Topics asked;
  for (const auto& [name, topic] : survey.topics) {
    all.push_back(&topic);
    const absl::string_view bare = absl::StripPrefix(name, "/");
    if (std::ranges::none_of(
            wanted, [&](const std::string& word) { return absl::StripPrefix(word, "/") == bare; }))
      continue;
    if (topic.type == RosType::kOther)
      return absl::InvalidArgumentError(absl::StrCat("cannot use ", topic.Describe()));
    asked.push_back(&topic);
  }
  // One list of topics serves all the bags of a replay, so each need have only some.
  if (!wanted.empty() && asked.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "has no topic ", Printable(absl::StrJoin(wanted, " or ")), "; it holds ", Described(all)));
  }
  TopicChoice choice;
  DRIFTLESS_ASSIGN_OR_RETURN(
      choice.scans, ChooseOne(all, asked, "scans", {{RosType::kLaserScan, RosType::kPointCloud2}}));
  DRIFTLESS_ASSIGN_OR_RETURN(choice.fixes, ChooseOne(all, asked, "fixes", {{RosType::kNavSatFix}}));
  if (std::ranges::count(asked, RosType::kTransforms, &TopicSurvey::type) == 0) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        choice.poses,
        ChooseOne(all, asked, "poses", {{RosType::kOdometry}, {RosType::kPoseStamped}}));
  }
  if (choice.poses == nullptr) FollowOdomFrame(survey, &choice);
  if (choice.scans != nullptr || choice.poses != nullptr || choice.fixes != nullptr) return choice;
  return absl::InvalidArgumentError(
      absl::StrCat("has no LaserScan, PointCloud2, Odometry, PoseStamped or NavSatFix; it holds ",
                   Described(all)));
}

}  // namespace driftless
