#include "client/ros2/settings.h"

#include <cstdlib>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"

namespace driftless::ros2 {
namespace {

// The highest whose ports fit in 16 bits.
constexpr int kMaxDomain = 232;
// The server refuses a stamp that is further back than this many seconds.
constexpr double kMaxDelay = 5;
constexpr double kMaxTransformTolerance = 60;
constexpr double kMaxMapUpdateInterval = 86'400;

// Takes parameters out one by one, leaving its targets as they are for those that were not given.
// It keeps the first error.
class ParameterReader {
 public:
  explicit ParameterReader(std::map<std::string, Parameter> parameters)
      : left_(std::move(parameters)) {}

  void Read(const std::string& name, std::vector<std::string>& list) {
    const auto entry = left_.extract(name);
    if (!entry) return;
    list = entry.mapped().values;
    // ROS 2 has no way to write an empty list, so its users write [""].
    std::erase(list, "");
  }

  void Read(const std::string& name, std::string& text) { text = TakeScalar(name).value_or(text); }

  void ReadRequired(const std::string& name, std::string& text) {
    Read(name, text);
    if (text.empty()) Reject(name, "is required");
  }

  void Read(const std::string& name, bool& flag) {
    if (const auto text = TakeScalar(name); text && !absl::SimpleAtob(*text, &flag))
      Reject(name, "must be true or false, not \"" + *text + "\"");
  }

  void Read(const std::string& name, double most, double& number) {
    const auto text = TakeScalar(name);
    if (text && !(absl::SimpleAtod(*text, &number) && number >= 0 && number <= most))
      Reject(name, absl::StrCat("must be a number from 0 to ", most, ", not \"", *text, "\""));
  }

  void Read(const std::string& name, double most_seconds, absl::Duration& duration) {
    double seconds = absl::ToDoubleSeconds(duration);
    Read(name, most_seconds, seconds);
    duration = absl::Seconds(seconds);
  }

  // qos_overrides.TOPIC.subscription.reliability, as rclcpp has it.
  std::map<std::string, bool> ReadReliability() {
    std::map<std::string, bool> reliable;
    for (const auto& [name, parameter] : std::map(left_)) {
      absl::string_view topic = name;
      if (!absl::ConsumePrefix(&topic, "qos_overrides.") ||
          !absl::ConsumeSuffix(&topic, ".subscription.reliability"))
        continue;
      const std::string kind = TakeScalar(name).value_or("");
      if (kind != "reliable" && kind != "best_effort")
        Reject(name, "must be reliable or best_effort");
      reliable[std::string{topic}] = kind == "reliable";
    }
    return reliable;
  }

  void Reject(const std::string& name, const std::string& reason) {
    status_.Update(absl::InvalidArgumentError(absl::StrCat("the parameter ", name, " ", reason)));
  }

  absl::Status Finish() const {
    for (const auto& [name, parameter] : left_) {
      if (!parameter.shared) return absl::InvalidArgumentError("there is no parameter " + name);
    }
    return status_;
  }

 private:
  std::optional<std::string> TakeScalar(const std::string& name) {
    const auto entry = left_.extract(name);
    if (!entry) return std::nullopt;
    if (entry.mapped().values.size() == 1) return entry.mapped().values[0];
    Reject(name, "takes one value");
    return std::nullopt;
  }

  std::map<std::string, Parameter> left_;
  absl::Status status_;
};

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

absl::Status ReadEnvironment(Settings& settings) {
  const std::string domain = Variable("ROS_DOMAIN_ID");
  if (!domain.empty() && !(absl::SimpleAtoi(domain, &settings.domain) && settings.domain >= 0 &&
                           settings.domain <= kMaxDomain)) {
    return absl::InvalidArgumentError(
        absl::StrCat("ROS_DOMAIN_ID must be from 0 to ", kMaxDomain, ", not \"", domain, "\""));
  }
  settings.localhost_only = Variable("ROS_LOCALHOST_ONLY") == "1" ||
                            Variable("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST";
  settings.connection.token = Variable("DRIFTLESS_TOKEN");
  const std::string tls = absl::AsciiStrToLower(Variable("DRIFTLESS_TLS"));
  settings.connection.tls = {
      .enabled = !(tls.empty() || tls == "0" || tls == "false" || tls == "no" || tls == "off"),
      .ca = Variable("DRIFTLESS_TLS_CA"),
      .certificate = Variable("DRIFTLESS_TLS_CERT"),
      .key = Variable("DRIFTLESS_TLS_KEY")};
  return absl::OkStatus();
}

void ReadOpenSession(ParameterReader& reader, v1::OpenSession& open) {
  reader.ReadRequired("map", *open.mutable_map());
  reader.ReadRequired("vehicle", *open.mutable_vehicle());
  std::string drift = "wheel";
  reader.Read("drift", drift);
  v1::DriftPreset preset = v1::DRIFT_PRESET_WHEEL;
  if (!v1::DriftPreset_Parse("DRIFT_PRESET_" + absl::AsciiStrToUpper(drift), &preset))
    reader.Reject("drift", "must be wheel, visual or lidar, not \"" + drift + "\"");
  open.set_drift_preset(preset);
  open.set_keep_good_parts(true);
  bool rejoin = false;
  reader.Read("rejoin", rejoin);
  if (rejoin) open.set_rejoin(true);
}

}  // namespace

absl::StatusOr<Settings> ReadSettings(Arguments arguments) {
  Settings settings{.names = std::move(arguments.names)};
  DRIFTLESS_RETURN_IF_ERROR(ReadEnvironment(settings));
  ParameterReader reader(std::move(arguments.parameters));
  reader.ReadRequired("server", settings.server);
  ReadOpenSession(reader, settings.open);
  reader.ReadRequired("global_frame_id", settings.global_frame);
  reader.ReadRequired("odom_frame_id", settings.odom_frame);
  reader.ReadRequired("base_frame_id", settings.base_frame);
  for (std::string* frame : {&settings.global_frame, &settings.odom_frame, &settings.base_frame})
    *frame = std::string(absl::StripPrefix(*frame, "/"));
  reader.Read("scan_topics", settings.scan_topics);
  reader.Read("points_topics", settings.points_topics);
  reader.Read("fix_topic", settings.fix_topic);
  reader.Read("imu_topic", settings.imu_topic);
  reader.Read("odom_topic", settings.odom_topic);
  settings.reliability = reader.ReadReliability();
  reader.Read("delay", kMaxDelay, settings.delay);
  reader.Read("transform_tolerance", kMaxTransformTolerance, settings.transform_tolerance);
  reader.Read("map_update_interval", kMaxMapUpdateInterval, settings.map_update_interval);
  reader.Read("point_unit", 1, settings.point_unit);
  reader.Read("tf_broadcast", settings.tf_broadcast);
  reader.Read("use_sim_time", settings.use_sim_time);
  DRIFTLESS_RETURN_IF_ERROR(reader.Finish());
  return settings;
}

}  // namespace driftless::ros2
