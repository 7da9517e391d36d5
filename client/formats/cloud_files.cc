#include "client/formats/cloud_files.h"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/formats/input_file.h"
#include "client/formats/messages.h"
#include "client/formats/pcd.h"
#include "client/formats/ply.h"
#include "client/formats/pose_table.h"
#include "client/formats/text.h"
#include "client/formats/text_file.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

using google::protobuf::Timestamp;

// x, y, z and reflectance.
constexpr uint32_t kKittiStride = 4 * sizeof(float);
// The rate of most spinning lidars.
constexpr double kAssumedSweep = 0.1;

std::filesystem::path UnpackedName(const std::string& path) {
  return std::string(WithoutCompressionEnding(path));
}

std::string CloudExtension(const std::string& path) {
  return absl::AsciiStrToLower(UnpackedName(path).extension().string());
}

absl::Status ReadCloudBytes(const std::string& path, std::string* bytes) {
  // One KITTI cloud in 65,536 happens to begin as gzip data does, so here only the name can tell.
  if (WithoutCompressionEnding(path) != path) {
    DRIFTLESS_ASSIGN_OR_RETURN(*bytes, ReadStart(path, kLargestBlock + 1));
    if (bytes->size() <= kLargestBlock) return absl::OkStatus();
  } else {
    std::error_code error;
    const uintmax_t size = std::filesystem::file_size(path, error);
    if (error) return absl::ErrnoToStatus(error.value(), path);
    if (size <= kLargestBlock) {
      bytes->resize(size);
      std::ifstream file(path, std::ios::binary);
      return file.read(bytes->data(), static_cast<std::streamsize>(size))
                 ? absl::OkStatus()
                 : FileError(path, "cannot be read");
    }
  }
  return FileError(
      path, absl::StrCat("is larger than the limit of ", kLargestBlock, " bytes for one cloud"));
}

// Whether an editor has given the file a byte-order mark, or CR alone to end its lines.
bool IsResavedText(absl::string_view bytes) {
  return !bytes.empty() && (!absl::ascii_isascii(bytes[0]) || !absl::StrContains(bytes, '\n'));
}

// `buffer` is scratch space. KITTI's points need none, because they are sent as they are stored.
absl::Status ReadCloud(const std::string& path, double stamp, std::string* buffer,
                       v1::PointCloud* cloud) {
  if (CloudExtension(path) == ".bin") {
    DRIFTLESS_RETURN_IF_ERROR(ReadCloudBytes(path, cloud->mutable_points()));
    cloud->set_point_stride(kKittiStride);
    if (cloud->points().size() % kKittiStride == 0) return absl::OkStatus();
    return FileError(
        path,
        absl::StrCat("has ", cloud->points().size(),
                     " bytes, which is not a whole number of 16-byte points; is it cut short?"));
  }
  DRIFTLESS_RETURN_IF_ERROR(ReadCloudBytes(path, buffer));
  if (IsResavedText(*buffer)) {
    DRIFTLESS_ASSIGN_OR_RETURN(*buffer, ReadText(path));
  }
  const absl::Status status =
      IsPly(*buffer) ? ParsePly(*buffer, stamp, cloud) : ParsePcd(*buffer, stamp, cloud);
  return status.ok() ? status : FileError(path, status.message());
}

// If all names are times, such as 1673400472.138016 or 1673400472138016708, sorts the paths by them
// and returns them.
std::vector<Timestamp> TimesFromNames(std::vector<std::string>* paths) {
  std::vector<std::pair<Timestamp, std::string>> timed;
  for (const std::string& path : *paths) {
    const std::string stem = UnpackedName(path).stem();
    // Since 1970, seconds have 10 digits, and each finer unit three more.
    const int digits = static_cast<int>(stem.size());
    const bool decimal = absl::StrContains(stem, '.');
    if (!decimal && (digits < 13 || digits > 19 || digits % 3 != 1 || stem[0] == '0')) return {};
    absl::StatusOr<Timestamp> time = ParseTimestamp(stem, decimal ? 0 : 10 - digits);
    if (!time.ok()) return {};
    timed.emplace_back(*std::move(time), path);
  }
  std::ranges::stable_sort(timed, {}, [](const auto& entry) { return ToSeconds(entry.first); });
  std::vector<Timestamp> times;
  for (auto& [time, path] : timed) {
    (*paths)[times.size()] = std::move(path);
    times.push_back(std::move(time));
  }
  return times;
}

class CloudFiles : public Recording {
 public:
  CloudFiles(std::vector<std::string> paths, std::vector<Timestamp> times, std::string sensor,
             absl::string_view timing)
      : paths_(std::move(paths)), times_(std::move(times)), sensor_(std::move(sensor)) {
    has_scans_ = true;
    contents_.push_back(absl::StrCat(paths_.size(), " ", Printable(CloudExtension(paths_[0])),
                                     paths_.size() == 1 ? " cloud, " : " clouds, ", timing));
    if (times_.empty() && paths_.size() > 1)
      notes_.emplace_back("there is no times.txt, so the clouds are taken to be 0.1 s apart");
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    if (next_ == paths_.size()) return false;
    v1::PointCloud* cloud = ResetToPointCloud(measurement);
    *measurement->mutable_time() =
        times_.empty() ? FromSeconds(kAssumedSweep * next_) : times_[next_];
    cloud->set_sensor(sensor_);
    DRIFTLESS_RETURN_IF_ERROR(
        ReadCloud(paths_[next_++], ToSeconds(measurement->time()), &buffer_, cloud));
    return true;
  }

  double progress() const override { return static_cast<double>(next_) / paths_.size(); }

 private:
  std::vector<std::string> paths_;
  std::vector<Timestamp> times_;
  std::string sensor_;
  size_t next_ = 0;
  std::string buffer_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenCloudFiles(std::vector<std::string> paths,
                                                          const std::string& times_path,
                                                          const std::string& sensor) {
  if (times_path.empty()) {
    std::vector<Timestamp> times = TimesFromNames(&paths);
    const char* timing = times.empty() ? "without times" : "timed by name";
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
