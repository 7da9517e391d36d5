// One vehicle's measurements, streamed from a file, a folder or the simulator. docs/formats.md
// describes what can be read.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/recording_options.h"
#include "driftless/v1/localization.pb.h"

namespace driftless {

// The sensors that scans, fixes and samples come from, where a format has no names of its own.
inline constexpr const char* kLidarSensor = "lidar";
inline constexpr const char* kAntennaSensor = "antenna";
inline constexpr const char* kImuSensor = "imu";

class Recording {
 public:
  virtual ~Recording() = default;

  // The vehicle's name, its sensors and, for a roadside sensor, its station. The map is left to
  // the caller, and so is the drift unless the recording knows it.
  const v1::OpenSession& header() const { return header_; }
  v1::OpenSession& mutable_header() { return header_; }

  bool has_scans() const { return has_scans_; }

  // Where scans and poses are merged from different sources: the first pose, once Next has been
  // called.
  const std::optional<v1::Odometry>& first_pose() const { return first_pose_; }

  // For people: the files or topics that it holds, and how each is used.
  const std::vector<std::string>& contents() const { return contents_; }
  void AddContent(std::string line) { contents_.push_back(std::move(line)); }

  // Warnings about what was assumed or passed over. More can come while reading.
  const std::vector<std::string>& notes() const { return notes_; }
  // Unless it is there already.
  void AddNote(std::string note);

  // Overwrites `measurement` with the next one, reusing its buffers and leaving `sequence` zero.
  // False at the end. An error names the file and the place in it. Values are not judged: one that
  // parses but makes no sense, such as NaN, is passed on for the server to refuse.
  virtual absl::StatusOr<bool> Next(v1::Measurement* measurement) = 0;

  // The share that has been read, from 0 to 1.
  virtual double progress() const = 0;

 protected:
  v1::OpenSession header_;
  bool has_scans_ = false;
  std::optional<v1::Odometry> first_pose_;
  std::vector<std::string> contents_;
  std::vector<std::string> notes_;
};

// A line for a recording's contents or notes, as "name of the file: text".
std::string FileNote(const std::string& path, absl::string_view text);

// Tells the format by the content. The vehicle is named after the file's stem or the folder.
absl::StatusOr<std::unique_ptr<Recording>> OpenRecording(const std::string& path,
                                                         const RecordingOptions& options = {});

}  // namespace driftless
