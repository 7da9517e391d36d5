#include "client/formats/bag.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/formats/gnss_fix.h"
#include "client/formats/input_file.h"
#include "client/formats/merged_recording.h"
#include "client/formats/text.h"
#include "client/formats/topic_choice.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

class TopicRecording : public Recording {
 public:
  TopicRecording(const std::vector<std::string>& paths, TopicSurvey topic,
                 std::string followed_frame = "")
      : files_(paths, topic.topic.name),
        topic_(std::move(topic)),
        followed_frame_(std::move(followed_frame)),
        camera_(topic_.axes.camera_axes()) {
    has_scans_ = IsScan(topic_.type);
    contents_.push_back(absl::StrCat("used: ", topic_.Describe(),
                                     followed_frame_.empty() ? "" : ", for the pose of ",
                                     Printable(followed_frame_)));
    if (camera_) Note(camera_->Note());
    if (topic_.axes.strays()) Note(kStrayHeadingNote);
  }

  // Declares the topic's frame as `sensor`. `camera` is set if the frame `body` has a camera's
  // axes.
  void Mount(const std::string& sensor, const FrameTree& frames, const std::string& body,
             const std::optional<CameraAxes>& camera) {
    const std::optional<FrameTree::Path> path = frames.Find(body, topic_.first.frame);
    const std::string pair = absl::StrCat(Quoted(topic_.first.frame), " to ", Quoted(body));
    if (!path)
      notes_.push_back(absl::StrCat("tf does not link ", pair, ", so the ", sensor,
                                    " is taken to be at the body's origin"));
    if (path && path->moves)
      notes_.push_back(
          absl::StrCat("the transform from ", pair, " changes; its first value is used"));
    sensor_ = sensor;
    header_.add_sensors()->set_name(sensor);
    if (!path) return;
    *header_.mutable_sensors(0)->mutable_body_from_sensor() =
        camera ? Compose(ToSpatialPose({camera->body_from_camera}), path->target_from_source)
               : path->target_from_source;
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    while (true) {
      BagMessage message;
      DRIFTLESS_ASSIGN_OR_RETURN(const bool more, files_.Next(&message));
      if (!more) {
        if (without_fix_ > 0)
          Note(absl::StrCat("messages passed over for having no ",
                            topic_.type == RosType::kImu ? "gyro" : "fix", ": ", without_fix_));
        return false;
      }
      ++count_;
      const absl::StatusOr<bool> usable = Decode(message, measurement);
      if (!usable.ok()) {
        return FileError(files_.path(),
                         absl::StrCat("message ", count_, " of ", Printable(topic_.topic.name),
                                      ": ", usable.status().message()));
      }
      if (*usable) return true;
    }
  }

  double progress() const override { return files_.progress(); }

 private:
  void Note(absl::string_view note) {
    AddNote(absl::StrCat(Printable(topic_.topic.name), ": ", note));
  }

  absl::StatusOr<bool> Decode(const BagMessage& message, v1::Measurement* measurement) {
    if (TypeOf(*message.topic) != topic_.type)
      return absl::InvalidArgumentError("its type is not that of the first");
    if (topic_.type == RosType::kTransforms) return DecodeFollowedFrame(message, measurement);
    DRIFTLESS_ASSIGN_OR_RETURN(const bool usable, DecodeRosMessage(message, measurement));
    without_fix_ += !usable;
    if (!usable) return false;
    if (measurement->has_fix()) Complete(*measurement->mutable_fix());
    if (measurement->has_imu()) measurement->mutable_imu()->set_sensor(sensor_);
    if (measurement->has_range_scan()) Complete(*measurement->mutable_range_scan());
    if (measurement->has_point_cloud()) measurement->mutable_point_cloud()->set_sensor(sensor_);
    if (camera_) {
      v1::Odometry& odometry = *measurement->mutable_odometry();
      *odometry.mutable_spatial() = ToSpatialPose((*camera_)(ToMatrixPose(odometry.spatial())));
      odometry.clear_covariance();
    }
    return true;
  }

  void Complete(v1::Fix& fix) {
    fix.set_sensor(sensor_);
    if (fix.has_covariance()) return;
    Note(kUnstatedSigmaNote);
    *fix.mutable_covariance() =
        ToPointCovariance(std::pow(kUnstatedGnssSigma, 2) * Eigen::Matrix2d::Identity());
  }

  // Some drivers report the wait for a scan as its duration. A sweep cannot outlast its period.
  void Complete(v1::RangeScan& scan) {
    constexpr double kMostPeriodsPerSweep = 1.5;
    scan.set_sensor(sensor_);
    const double period = (topic_.end - topic_.start) / std::max<double>(1, topic_.count - 1);
    if (std::abs(scan.time_increment()) * (scan.ranges_size() - 1) <= kMostPeriodsPerSweep * period)
      return;
    scan.clear_time_increment();
    Note("a time_increment that makes a sweep outlast its period is not used");
  }

  absl::StatusOr<bool> DecodeFollowedFrame(const BagMessage& message,
                                           v1::Measurement* measurement) const {
    DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<RosTransform> transforms,
                               DecodeRosTransforms(message));
    for (const auto& [header, pose] : transforms) {
      if (header.child_frame != followed_frame_) continue;
      measurement->Clear();
      *measurement->mutable_time() = header.stamp;
      *measurement->mutable_odometry()->mutable_spatial() = pose;
      return true;
    }
    return false;
  }

  BagFiles files_;
  TopicSurvey topic_;
  std::string followed_frame_;
  std::optional<CameraAxes> camera_;
  std::string sensor_;
  int64_t count_ = 0;
  int64_t without_fix_ = 0;
};

// The frame that the odometry moves, or else REP 105's base above the sensor, or else the sensor's.
std::string BodyFrame(const TopicChoice& choice, const FrameTree& frames) {
  if (!choice.followed_frame.empty()) return choice.followed_frame;
  if (choice.poses != nullptr && !choice.poses->first.child_frame.empty())
    return choice.poses->first.child_frame;
  const TopicSurvey* sensor = choice.scans.empty() ? choice.fixes : choice.scans[0];
  if (sensor == nullptr) return "";
  for (const char* base : {"base_link", "base_footprint"}) {
    for (const auto& [child, link] : frames.links()) {
      for (const std::string& frame : {child, link.parent}) {
        if (!absl::EndsWith(frame, base)) continue;
        const std::optional<FrameTree::Path> path = frames.Find(frame, sensor->first.frame);
        if (path && !path->moves) return frame;
      }
    }
  }
  return sensor->first.frame;
}

void NoteTheRest(const BagSurvey& survey, const TopicChoice& choice, Recording* recording) {
  // No transport delays a message by this many seconds.
  constexpr double kLongestDelay = 3;
  for (const std::string& warning : survey.warnings) recording->AddNote(warning);
  if (choice.poses == nullptr && std::ranges::any_of(survey.frames.links(), [](const auto& link) {
        return link.second.moves;
      })) {
    recording->AddNote("no poses are used: tf has frames that move, but not just one under odom");
  }
  const TopicSurvey* first_used = nullptr;
  for (const auto& [name, topic] : survey.topics) {
    if (topic.type == RosType::kTransforms) continue;
    if (std::ranges::count(choice.scans, &topic) == 0 && &topic != choice.poses &&
        &topic != choice.fixes && &topic != choice.imu) {
      recording->AddContent("not used: " + topic.Describe());
    } else if (first_used == nullptr) {
      first_used = &topic;
    } else if (const double offset = std::abs(topic.delay - first_used->delay);
               offset > kLongestDelay) {
      recording->AddNote(Printable(absl::StrFormat(
          "%s and %s are stamped by clocks %.1f s apart, so they cannot be used together",
          first_used->topic.name, name, offset)));
    }
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenBag(const std::vector<std::string>& paths,
                                                   const RecordingOptions& options) {
  const BagSurvey survey = SurveyBag(paths);
  const absl::StatusOr<TopicChoice> choice = ChooseTopics(survey, options.topics);
  // Damage later in a bag comes out when the reading gets there.
  if (!choice.ok())
    return survey.damage.ok() ? FileError(paths[0], choice.status().message()) : survey.damage;

  const std::string body = BodyFrame(*choice, survey.frames);
  const std::optional<CameraAxes> camera =
      choice->poses != nullptr ? choice->poses->axes.camera_axes() : std::nullopt;
  std::vector<std::unique_ptr<Recording>> parts;
  const auto add_sensor = [&](const TopicSurvey& topic, const std::string& sensor) {
    auto part = std::make_unique<TopicRecording>(paths, topic);
    part->Mount(sensor, survey.frames, body, camera);
    parts.push_back(std::move(part));
  };
  if (choice->fixes != nullptr) add_sensor(*choice->fixes, kAntennaSensor);
  if (choice->imu != nullptr) add_sensor(*choice->imu, kImuSensor);
  if (choice->poses != nullptr)
    parts.push_back(
        std::make_unique<TopicRecording>(paths, *choice->poses, choice->followed_frame));
  for (size_t i = 0; i < choice->scans.size(); ++i)
    add_sensor(*choice->scans[i], i == 0 ? kLidarSensor : absl::StrCat(kLidarSensor, i + 1));

  std::unique_ptr<Recording> recording = MergeRecordings(std::move(parts));
  if (!body.empty()) recording->AddContent("the body is the frame " + Quoted(body));
  NoteTheRest(survey, *choice, recording.get());
  return recording;
}

}  // namespace driftless
