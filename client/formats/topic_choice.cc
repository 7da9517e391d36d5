#include "client/formats/topic_choice.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "core/table/text.h"

namespace driftless {
namespace {

using Topics = std::vector<const TopicSurvey*>;

template <typename Test>
Topics TopicsWhere(Topics topics, const Test& test) {
  std::erase_if(topics, [&](const TopicSurvey* topic) { return !test(*topic); });
  return topics;
}

Topics TopicsOfType(const Topics& topics, RosType type) {
  return TopicsWhere(topics, [&](const TopicSurvey& topic) { return topic.type == type; });
}

bool MentionsAny(const std::string& name, std::initializer_list<const char*> words) {
  const std::string lower = absl::AsciiStrToLower(name);
  return std::ranges::any_of(words,
                             [&](const char* word) { return absl::StrContains(lower, word); });
}

std::string Described(const Topics& topics) {
  if (topics.empty()) return "no messages";
  return absl::StrJoin(
      topics, ", ", [](std::string* out, const TopicSurvey* topic) { *out += topic->Describe(); });
}

absl::Status TopicsTied(absl::string_view what, const Topics& candidates) {
  return absl::InvalidArgumentError(absl::StrCat(
      "has several topics of ", what, "; choose one with --topic: ", Described(candidates)));
}

// Null if there is none.
absl::StatusOr<const TopicSurvey*> OnlyTopic(absl::string_view what, const Topics& candidates) {
  if (candidates.size() > 1) return TopicsTied(what, candidates);
  return candidates.empty() ? nullptr : candidates[0];
}

// A filtered copy of a scan shares its frame, a merged one is in the body's, a registered one is in
// a frame that moves, and a depth camera is no lidar.
bool AreDifferentLidars(const Topics& scans, const FrameTree& frames) {
  std::set<std::string> seen;
  return std::ranges::all_of(scans, [&](const TopicSurvey* topic) {
    const std::string& frame = topic->first.frame;
    const std::optional<FrameTree::Path> path = frames.Find(scans[0]->first.frame, frame);
    return seen.insert(frame).second && path && !path->moves &&
           !MentionsAny(frame, {"base_link", "base_footprint", "camera", "optical", "depth"});
  });
}

absl::StatusOr<Topics> ChooseScans(const Topics& all, const Topics& asked,
                                   const FrameTree& frames) {
  const auto is_scan = [](const TopicSurvey& topic) { return IsScan(topic.type); };
  if (Topics scans = TopicsWhere(asked, is_scan); !scans.empty()) return scans;
  Topics scans = TopicsWhere(all, is_scan);
  if (scans.size() > 1 && !AreDifferentLidars(scans, frames)) return TopicsTied("scans", scans);
  return scans;
}

// PoseStamped also carries where a vehicle is told to go, which it is told now and then.
Topics StreamsOfPoses(const Topics& all) {
  // Seconds between poses, on average over the bag.
  constexpr double kLongestPosePeriod = 5;
  double duration = 0;
  for (const TopicSurvey* topic : all) duration = std::max(duration, topic->end - topic->start);
  return TopicsWhere(TopicsOfType(all, RosType::kPoseStamped), [&](const TopicSurvey& topic) {
    return kLongestPosePeriod * topic.count >= duration &&
           !MentionsAny(topic.topic.name, {"goal", "setpoint", "target", "waypoint", "initial"});
  });
}

absl::StatusOr<const TopicSurvey*> ChoosePoses(const Topics& all, const Topics& asked) {
  Topics poses = TopicsWhere(asked, [](const TopicSurvey& topic) { return IsPose(topic.type); });
  if (poses.empty()) poses = TopicsOfType(all, RosType::kOdometry);
  return OnlyTopic("poses", poses.empty() ? StreamsOfPoses(all) : poses);
}

// Many bags have a raw and a filtered copy, whose rates are the same. Any IMU is an aid that the
// bag can do without, so several are no error, and one that tf cannot place is left out.
const TopicSurvey* ChooseImu(const Topics& all, const Topics& asked, const TopicChoice& choice,
                             const FrameTree& frames) {
  Topics imus = TopicsOfType(asked, RosType::kImu);
  if (!imus.empty()) return imus[0];
  const TopicSurvey* other = choice.scans.empty() ? choice.fixes : choice.scans[0];
  std::string frame = other == nullptr ? choice.followed_frame : other->first.frame;
  if (frame.empty() && choice.poses != nullptr) frame = choice.poses->first.child_frame;
  imus = TopicsWhere(TopicsOfType(all, RosType::kImu), [&](const TopicSurvey& topic) {
    const std::optional<FrameTree::Path> path = frames.Find(frame, topic.first.frame);
    return path && !path->moves;
  });
  return imus.empty() ? nullptr : *std::ranges::max_element(imus, {}, &TopicSurvey::count);
}

// The moving frames under an odometry frame, by that frame. REP 105 calls it odom, and others have
// odom_combined, wheel_odom or robot1/odom. Some drivers hang both base_link and base_footprint
// from it, and the first serves. With `any_parent`, a base that moves under any frame counts.
std::map<std::string, std::string> MovingBodies(const FrameTree& frames, const Topics& scans,
                                                bool any_parent) {
  std::map<std::string, std::string> bodies;
  for (const auto& [child, link] : frames.links()) {
    const bool fits =
        any_parent ? MentionsAny(child, {"base", "body"}) : MentionsAny(link.parent, {"odom"});
    if (!link.moves || !fits || MentionsAny(child, {"odom"})) continue;
    if (scans.empty() || frames.Find(child, scans[0]->first.frame))
      bodies.emplace(link.parent, child);
  }
  return bodies;
}

absl::Status FollowOdomFrame(const BagSurvey& survey, bool asked, TopicChoice* choice) {
  auto bodies = MovingBodies(survey.frames, choice->scans, /*any_parent=*/false);
  if (bodies.empty() && asked)
    bodies = MovingBodies(survey.frames, choice->scans, /*any_parent=*/true);
  if (bodies.size() == 1) {
    choice->followed_frame = bodies.begin()->second;
    choice->poses = &survey.topics.at(survey.frames.links().at(choice->followed_frame).topic);
  } else if (asked) {
    return absl::InvalidArgumentError(Printable(absl::StrCat(
        "tf gives no poses: it must have one base that moves under an odometry frame, and has ",
        bodies.empty() ? "none" : absl::StrJoin(bodies, ", ", absl::PairFormatter(" to ")))));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<TopicChoice> ChooseTopics(const BagSurvey& survey,
                                         const std::vector<std::string>& wanted) {
  Topics all;
  for (const auto& [name, topic] : survey.topics) all.push_back(&topic);
  const Topics asked = TopicsWhere(all, [&](const TopicSurvey& topic) {
    return std::ranges::any_of(wanted, [&](const std::string& name) {
      return absl::StripPrefix(name, "/") == absl::StripPrefix(topic.topic.name, "/");
    });
  });
  if (const Topics unusable = TopicsOfType(asked, RosType::kOther); !unusable.empty())
    return absl::InvalidArgumentError("cannot use " + Described(unusable));
  // One list of topics serves all the bags of a replay, so each need have only some.
  if (!wanted.empty() && asked.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "has no topic ", Printable(absl::StrJoin(wanted, " or ")), "; it holds ", Described(all)));
  }
  TopicChoice choice;
  DRIFTLESS_ASSIGN_OR_RETURN(choice.scans, ChooseScans(all, asked, survey.frames));
  const Topics asked_fixes = TopicsOfType(asked, RosType::kNavSatFix);
  DRIFTLESS_ASSIGN_OR_RETURN(
      choice.fixes, OnlyTopic("fixes", asked_fixes.empty() ? TopicsOfType(all, RosType::kNavSatFix)
                                                           : asked_fixes));
  const bool asked_tf = !TopicsOfType(asked, RosType::kTransforms).empty();
  if (!asked_tf) {
    DRIFTLESS_ASSIGN_OR_RETURN(choice.poses, ChoosePoses(all, asked));
  }
  if (choice.poses == nullptr)
    DRIFTLESS_RETURN_IF_ERROR(FollowOdomFrame(survey, asked_tf, &choice));
  choice.imu = ChooseImu(all, asked, choice, survey.frames);
  if (!choice.scans.empty() || choice.poses != nullptr || choice.fixes != nullptr) return choice;
  return absl::InvalidArgumentError(
      absl::StrCat("has no LaserScan, PointCloud2, Odometry, PoseStamped or NavSatFix; it holds ",
                   Described(all)));
}

}  // namespace driftless
