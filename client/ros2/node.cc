#include "client/ros2/node.h"

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/cpp/background_session.h"
#include "client/ros2/bridge.h"
#include "client/ros2/initial_pose.h"
#include "client/ros2/map_follower.h"
#include "client/ros2/subscription.h"
#include "core/geometry/status.h"
#include "ros2_messages.h"

namespace driftless::ros2 {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(10);
constexpr absl::Duration kReportInterval = absl::Seconds(1);
// `ros2 launch` sends a harsher signal after 5 s.
constexpr absl::Duration kShutdownPatience = absl::Seconds(3);
// Messages that may wait in a topic while the node is busy: a second or more of each kind.
constexpr int kScanDepth = 40;
constexpr int kTransformDepth = 400;

void Log(const Settings& settings, Health::Level level, absl::string_view text) {
  const char* word = level == Health::Level::kOk        ? "INFO"
                     : level == Health::Level::kWarning ? "WARN"
                                                        : "ERROR";
  absl::FPrintF(stderr, "[%s] [%s]: %s\n", word, settings.names.node, text);
}

absl::StatusOr<client::BackgroundSession> OpenSession(const Settings& settings,
                                                      const Outputs& outputs) {
  auto publish = [&outputs, state = v1::TRACKING_STATE_UNSPECIFIED,
                  level = std::optional<int>()](const v1::Estimate& estimate) mutable {
    if (std::exchange(state, estimate.state()) != estimate.state()) outputs.PublishState(state);
    if (std::exchange(level, estimate.level()) != estimate.level())
      outputs.PublishLevel(estimate.level());
    // A local pose is not in the map's frame, and must not be labelled as if it were.
    if (state != v1::TRACKING_STATE_LOCAL) outputs.PublishPose(estimate);
  };
  return client::BackgroundSession::Open(
      settings.server, settings.open, {.connection = settings.connection, .on_estimate = publish});
}

class Node {
 public:
  Node(const Settings& settings, Participant& participant, const Outputs& outputs,
       client::BackgroundSession session)
      : settings_(settings),
        participant_(participant),
        outputs_(outputs),
        session_(std::move(session)),
        clock_(settings.use_sim_time),
        bridge_(settings, outputs, session_) {}

  absl::Status Run(const std::atomic<bool>& stop) {
    DRIFTLESS_RETURN_IF_ERROR(SubscribeToAll());
    if (settings_.map_update_interval > absl::ZeroDuration())
      map_follower_.emplace(settings_, outputs_, clock_);
    for (absl::Time report_due = SteadyNow() + kReportInterval; !stop;) {
      participant_.Wait(kTick);
      for (Subscription& subscription : subscriptions_) subscription.Drain(clock_);
      bridge_.Flush();
      if (SteadyNow() < report_due) continue;
      report_due = SteadyNow() + kReportInterval;
      const client::Link link = session_.link();
      if (link.state == client::LinkState::kFailed) return link.error;
      Report(link);
    }
    const absl::Status left = settings_.open.rejoin() ? session_.Detach(kShutdownPatience)
                                                      : session_.Close(kShutdownPatience);
    if (!left.ok()) Log(settings_, Health::Level::kWarning, left.message());
    return absl::OkStatus();
  }

 private:
  // In the order in which they are drained: the time and the mounts before what needs them. A best
  // effort, volatile reader matches every publisher, so others are asked for only where one lost
  // message would be missed.
  absl::Status SubscribeToAll() {
    const auto to = [this](absl::Status (Bridge::*method)(const BagMessage&)) {
      return Subscription::Handler{.serialized = std::bind_front(method, &bridge_)};
    };
    absl::Status status;
    const auto periodic = [&](const std::string& name, const dds_topic_descriptor_t& type,
                              int depth, const Subscription::Handler& handler) {
      if (!name.empty())
        status.Update(Subscribe({.name = name, .type = &type, .depth = depth}, true, handler));
    };
    if (settings_.use_sim_time) {
      periodic("/clock", rosgraph_msgs_msg_dds__Clock__desc, 1,
               {.decoded = std::bind_front(&Node::OnClock, this)});
    }
    const dds_topic_descriptor_t* transforms = &tf2_msgs_msg_dds__TFMessage__desc;
    status.Update(
        Subscribe({"/tf_static", transforms, /*reliable=*/true, /*latched=*/true, kTransformDepth},
                  /*periodic=*/false, to(&Bridge::OnTransforms)));
    status.Update(Subscribe({.name = "/tf", .type = transforms, .depth = kTransformDepth},
                            /*periodic=*/settings_.odom_topic.empty(), to(&Bridge::OnTransforms)));
    periodic(settings_.odom_topic, nav_msgs_msg_dds__Odometry__desc, kTransformDepth,
             to(&Bridge::OnOdometry));
    for (const std::string& name : settings_.scan_topics)
      periodic(name, sensor_msgs_msg_dds__LaserScan__desc, kScanDepth, to(&Bridge::OnSensor));
    for (const std::string& name : settings_.points_topics)
      periodic(name, sensor_msgs_msg_dds__PointCloud2__desc, kScanDepth, to(&Bridge::OnSensor));
    periodic(settings_.fix_topic, sensor_msgs_msg_dds__NavSatFix__desc, kScanDepth,
             to(&Bridge::OnSensor));
    periodic(settings_.imu_topic, sensor_msgs_msg_dds__Imu__desc, kTransformDepth,
             to(&Bridge::OnSensor));
    status.Update(
        Subscribe({.name = "~/set_level", .type = &std_msgs_msg_dds__Int32__desc, .reliable = true},
                  /*periodic=*/false, {.decoded = std::bind_front(&Node::OnLevel, this)}));
    status.Update(Subscribe({.name = "initialpose",
                             .type = &geometry_msgs_msg_dds__PoseWithCovarianceStamped__desc,
                             .reliable = true},
                            /*periodic=*/false,
                            {.decoded = std::bind_front(&Node::OnInitialPose, this)}));
    return status;
  }

  absl::Status Subscribe(Topic topic, bool periodic, const Subscription::Handler& handler) {
    DRIFTLESS_ASSIGN_OR_RETURN(topic.name, settings_.names.Resolve(topic.name));
    if (!subscribed_.insert(topic.name).second)
      return absl::InvalidArgumentError(topic.name + " is given as an input twice");
    if (settings_.reliability.contains(topic.name))
      topic.reliable = settings_.reliability.at(topic.name);
    DRIFTLESS_ASSIGN_OR_RETURN(const Reader reader, participant_.Subscribe(topic));
    subscriptions_.emplace_back(std::move(topic), reader, periodic, handler);
    return absl::OkStatus();
  }

  absl::Status OnClock(const void* message) {
    const auto& [seconds, nanoseconds] =
        static_cast<const rosgraph_msgs_msg_dds__Clock_*>(message)->clock;
    clock_.Set(absl::FromUnixSeconds(seconds) + absl::Nanoseconds(nanoseconds));
    return absl::OkStatus();
  }

  absl::Status OnInitialPose(const void* message) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        v1::Measurement measurement,
        ReadInitialPose(
            *static_cast<const geometry_msgs_msg_dds__PoseWithCovarianceStamped_*>(message),
            settings_.global_frame));
    bridge_.OnInitialPose(std::move(measurement));
    return absl::OkStatus();
  }

  absl::Status OnLevel(const void* message) {
    bridge_.OnLevel(static_cast<const std_msgs_msg_dds__Int32_*>(message)->data);
    return absl::OkStatus();
  }

  void Report(const client::Link& link) {
    const std::vector<v1::Refusal> refusals = session_.TakeRefusals();
    std::vector<Health> parts = {
        LocalizationHealth(session_.Latest()),
        LinkHealth(link, refusals.empty() ? std::nullopt : std::optional(refusals.back())),
        bridge_.CheckOdometry()};
    if (map_follower_) {
      if (const auto live = session_.Latest()) map_follower_->set_level(live->estimate.level());
      parts.push_back(map_follower_->Check());
    }
    for (Subscription& subscription : subscriptions_) parts.push_back(subscription.Check());
    outputs_.PublishDiagnostics(clock_.Now(), parts);
    for (const Health& part : parts) {
      if (std::exchange(logged_[part.name], part.message) != part.message)
        Log(settings_, part.level, part.name + ": " + part.message);
    }
  }

  const Settings& settings_;
  Participant& participant_;
  const Outputs& outputs_;
  client::BackgroundSession session_;
  RosClock clock_;
  Bridge bridge_;
  std::vector<Subscription> subscriptions_;
  std::set<std::string> subscribed_;
  std::optional<MapFollower> map_follower_;
  // The last message of each part.
  std::map<std::string, std::string> logged_;
};

}  // namespace

absl::Status RunNode(const Settings& settings, const std::atomic<bool>& stop) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::unique_ptr<Participant> participant,
                             Participant::Join(settings.domain, settings.localhost_only));
  DRIFTLESS_ASSIGN_OR_RETURN(const Outputs outputs, Outputs::Advertise(*participant, settings));
  DRIFTLESS_ASSIGN_OR_RETURN(client::BackgroundSession session, OpenSession(settings, outputs));
  return Node(settings, *participant, outputs, std::move(session)).Run(stop);
}

}  // namespace driftless::ros2
