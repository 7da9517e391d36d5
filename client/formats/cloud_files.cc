#include "client/formats/cloud_files.h"

#include <algorithm>
#include <cstring>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/formats/input_file.h"
#include "client/formats/messages.h"
#include "client/formats/pose_table.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

using google::protobuf::Timestamp;

// x, y, z and reflectance.
constexpr uint32_t kKittiStride = 4 * sizeof(float);
// The rate of most spinning lidars.
constexpr double kAssumedSweep = 0.1;

std::filesystem::path WithoutGzip(const std::string& path) {
  return std::string(absl::StripSuffix(path, ".gz"));
}

std::string CloudExtension(const std::string& path) {
  return absl::AsciiStrToLower(WithoutGzip(path).extension().string());
}

absl::Status ReadKittiCloud(const std::string& path, v1::PointCloud* cloud) {
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  std::string& points = *cloud->mutable_points();
  // Asking for one byte more than is stored reads a plain file in one go.
  std::error_code error;
  size_t wanted = std::min<size_t>(std::filesystem::file_size(path, error), kLargestBlock) + 1;
  for (size_t count = 1; count > 0; wanted = std::min(wanted, size_t{1} << 12)) {
    DRIFTLESS_ASSIGN_OR_RETURN(count, file.Append(wanted, &points));
    if (points.size() > kLargestBlock) return file.Error("is too large for one cloud");
  }
  if (points.size() % kKittiStride != 0) {
    return file.Error(
        absl::StrCat("has ", points.size(),
                     " bytes, which is not a whole number of 16-byte points; is it cut short?"));
  }
  cloud->set_point_stride(kKittiStride);
  return absl::OkStatus();
}

// Names such as 1673400472.138016 or 1673400472138016708. Empty unless all are such.
std::vector<Timestamp> TimesFromNames(const std::vector<std::string>& paths) {
  std::vector<Timestamp> times;
  for (const std::string& path : paths) {
    const std::string stem = WithoutGzip(path).stem();
    // Since 1970, seconds have 10 digits, and each finer unit three more.
    const int digits = static_cast<int>(stem.size());
    const bool decimal = absl::StrContains(stem, '.');
    if (!decimal && (digits < 13 || digits > 19 || digits % 3 != 1 || stem[0] == '0')) return {};
    absl::StatusOr<Timestamp> time = ParseTimestamp(stem, decimal ? 0 : 10 - digits);
    if (!time.ok()) return {};
    times.push_back(*std::move(time));
  }
  return times;
}

class CloudFiles : public Recording {
 public:
  CloudFiles(std::vector<std::string> paths, std::vector<Timestamp> times, std::string sensor,
             absl::string_view timing)
      : paths_(std::move(paths)), times_(std::move(times)), sensor_(std::move(sensor)) {
    has_scans_ = true;
    notes_.push_back(absl::StrCat(paths_.size(), " ", Printable(CloudExtension(paths_[0])),
                                  paths_.size() == 1 ? " cloud, " : " clouds, ", timing));
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    if (next_ == paths_.size()) return false;
    v1::PointCloud* cloud = ResetToPointCloud(measurement);
    *measurement->mutable_time() =
        times_.empty() ? FromSeconds(kAssumedSweep * next_) : times_[next_];
    cloud->set_sensor(sensor_);
    DRIFTLESS_RETURN_IF_ERROR(ReadKittiCloud(paths_[next_++], cloud));
    return true;
  }

  double progress() const override { return static_cast<double>(next_) / paths_.size(); }

 private:
  std::vector<std::string> paths_;
  std::vector<Timestamp> times_;
  std::string sensor_;
  size_t next_ = 0;
};

}  // namespace

std::vector<std::string> ListCloudFiles(const std::string& folder) {
  std::vector<std::string> paths;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string extension = CloudExtension(entry->path());
    // macOS leaves a hidden companion beside each file that it copies.
    const bool hidden = entry->path().filename().string()[0] == '.';
    if (!hidden && (extension == ".bin" || extension == ".pcd" || extension == ".ply")) {
      paths.push_back(entry->path());
    }
  }
  std::ranges::sort(paths, [](const std::string& a, const std::string& b) {
    return strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return paths;
}

absl::StatusOr<std::unique_ptr<Recording>> OpenCloudFiles(std::vector<std::string> paths,
                                                          const std::string& times_path,
                                                          const std::string& sensor) {
  if (times_path.empty()) {
    std::vector<Timestamp> times = TimesFromNames(paths);
    const char* timing =
        times.empty() ? "taken to be 0.1 s apart for want of times.txt" : "timed by name";
    return std::make_unique<CloudFiles>(std::move(paths), std::move(times), sensor, timing);
  }
  DRIFTLESS_ASSIGN_OR_RETURN(std::vector<Timestamp> times, ReadTimes(times_path));
  if (times.size() != paths.size()) {
    return FileError(times_path,
                     absl::StrCat("has ", times.size(), " times for ", paths.size(), " clouds"));
  }
  return std::make_unique<CloudFiles>(std::move(paths), std::move(times), sensor,
                                      "timed by times.txt");
}

}  // namespace driftless
