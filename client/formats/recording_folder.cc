#include "client/formats/recording_folder.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/formats/carmen.h"
#include "client/formats/cloud_files.h"
#include "client/formats/drift_file.h"
#include "client/formats/evidence_tables.h"
#include "client/formats/merged_recording.h"
#include "client/formats/pose_table.h"
#include "client/formats/text.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

struct FolderPart {
  const char* name;
  absl::StatusOr<std::unique_ptr<Recording>> (*open)(const std::string&);
};

// In the order in which they are sent at equal times.
constexpr std::array<FolderPart, 7> kFolderParts = {{{"fixes.csv", OpenFixes},
                                                     {"landmarks.csv", OpenLandmarks},
                                                     {"sightings.csv", OpenSightings},
                                                     {"poses.tum", OpenPoses},
                                                     {"poses.csv", OpenPoses},
                                                     {"poses.txt", OpenPoses},
                                                     {"scans.clf", OpenCarmenScans}}};

// A folder's entries, found whatever their letter case and whether or not they are gzipped.
class FolderListing {
 public:
  static absl::StatusOr<FolderListing> Of(const std::string& folder) {
    FolderListing listing;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
         entry.increment(error)) {
      const std::string name = absl::AsciiStrToLower(entry->path().filename().string());
      if (name[0] == '.') continue;
      // Of a file and its gzipped copy, the plain one has the lesser path.
      std::string& path = listing.paths_[std::string(absl::StripSuffix(name, ".gz"))];
      if (path.empty() || entry->path().string() < path) path = entry->path();
    }
    if (error) return absl::ErrnoToStatus(error.value(), folder);
    return listing;
  }

  // The entry's path, or empty. It is given once.
  std::string Take(const std::string& name) {
    auto entry = paths_.extract(name);
    return entry.empty() ? "" : std::move(entry.mapped());
  }

  // The first few of the entries that have not been taken.
  std::string Rest() const {
    constexpr size_t kMostNames = 8;
    std::vector<std::string> names;
    for (const auto& [name, path] : paths_) {
      if (names.size() == kMostNames) {
        names.push_back(absl::StrCat("and ", paths_.size() - kMostNames, " more"));
        break;
      }
      names.push_back(Printable(std::filesystem::path(path).filename().string()));
    }
    return absl::StrJoin(names, ", ");
  }

 private:
  std::map<std::string, std::string> paths_;
};

absl::StatusOr<v1::OpenSession> ReadFolderHeader(FolderListing& listing) {
  v1::OpenSession header;
  if (const std::string path = listing.Take("station.csv"); !path.empty()) {
    DRIFTLESS_RETURN_IF_ERROR(ReadStation(path, &header));
  }
  if (const std::string path = listing.Take("sensors.csv"); !path.empty()) {
    DRIFTLESS_RETURN_IF_ERROR(ReadSensors(path, &header));
  }
  if (const std::string path = listing.Take("drift.json"); !path.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(*header.mutable_drift_model(), ReadDriftModel(path));
  }
  return header;
}

bool DeclaresSensor(const v1::OpenSession& header, const std::string& name) {
  return std::any_of(header.sensors().begin(), header.sensors().end(),
                     [&](const v1::Sensor& sensor) { return sensor.name() == name; });
}

// The clouds in one of the usual subfolders, or else in the folder itself.
std::vector<std::string> FindClouds(const std::string& folder, FolderListing& listing) {
  for (const char* name : {"velodyne", "clouds"}) {
    if (const std::string path = listing.Take(name); !path.empty()) return ListCloudFiles(path);
  }
  std::vector<std::string> clouds = ListCloudFiles(folder);
  for (const std::filesystem::path path : clouds) {
    listing.Take(
        std::string(absl::StripSuffix(absl::AsciiStrToLower(path.filename().string()), ".gz")));
  }
  return clouds;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenRecordingFolder(const std::string& folder) {
  DRIFTLESS_ASSIGN_OR_RETURN(FolderListing listing, FolderListing::Of(folder));
  DRIFTLESS_ASSIGN_OR_RETURN(v1::OpenSession header, ReadFolderHeader(listing));

  std::vector<std::unique_ptr<Recording>> parts;
  bool has_poses = false;
  for (const FolderPart& part : kFolderParts) {
    if (part.open == OpenPoses && has_poses) continue;
    const std::string path = listing.Take(part.name);
    if (path.empty()) continue;
    has_poses |= part.open == OpenPoses;
    DRIFTLESS_ASSIGN_OR_RETURN(parts.emplace_back(), part.open(path));
  }
  const std::string times = listing.Take("times.txt");
  if (std::vector<std::string> clouds = FindClouds(folder, listing); !clouds.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        parts.emplace_back(),
        OpenCloudFiles(std::move(clouds), times,
                       DeclaresSensor(header, kLidarSensor) ? kLidarSensor : ""));
  } else if (!times.empty() && !has_poses) {
    return FileError(folder, "has times.txt but no velodyne/*.bin");
  }
  const std::string rest = listing.Rest();
  if (parts.empty()) {
    return FileError(
        folder, absl::StrCat("is not a recording: it has none of velodyne/*.bin, poses.tum, "
                             "fixes.csv, landmarks.csv, sightings.csv and scans.clf; it holds ",
                             rest.empty() ? "nothing else" : rest));
  }

  std::unique_ptr<Recording> recording = MergeRecordings(std::move(parts));
  // A mount in sensors.csv overrules the one in a log.
  for (const v1::Sensor& sensor : recording->header().sensors()) {
    if (!DeclaresSensor(header, sensor.name())) *header.add_sensors() = sensor;
  }
  recording->mutable_header() = std::move(header);
  if (!rest.empty()) recording->AddNote(absl::StrCat("not used: ", rest));
  return recording;
}

}  // namespace driftless
