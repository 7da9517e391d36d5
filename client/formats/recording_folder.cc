#include "client/formats/recording_folder.h"

#include <algorithm>
#include <functional>

#include "absl/strings/str_cat.h"
#include "client/formats/bag.h"
#include "client/formats/carmen.h"
#include "client/formats/cloud_files.h"
#include "client/formats/drift_file.h"
#include "client/formats/evidence_tables.h"
#include "client/formats/fix_table.h"
#include "client/formats/folder_listing.h"
#include "client/formats/gpx.h"
#include "client/formats/imu_table.h"
#include "client/formats/merged_recording.h"
#include "client/formats/nmea.h"
#include "client/formats/pose_table.h"
#include "client/formats/text.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

struct FolderPart {
  const char* name;
  std::function<absl::StatusOr<std::unique_ptr<Recording>>(const std::string&)> open;
};

absl::StatusOr<v1::OpenSession> ReadFolderHeader(FolderListing& listing, ColumnFlags flags,
                                                 std::vector<std::string>* notes) {
  v1::OpenSession header;
  if (const std::string path = listing.Take("station.csv"); !path.empty()) {
    DRIFTLESS_RETURN_IF_ERROR(ReadStation(path, flags, &header, notes));
  }
  if (const std::string path = listing.Take("sensors.csv"); !path.empty()) {
    DRIFTLESS_RETURN_IF_ERROR(ReadSensors(path, flags, &header, notes));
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
absl::StatusOr<std::vector<std::string>> FindClouds(FolderListing& listing) {
  const auto take_clouds = [](FolderListing& from) {
    return from.TakeAll({".bin", ".pcd", ".ply"});
  };
  for (const char* name : {"velodyne", "clouds"}) {
    const std::string path = listing.Take(name);
    if (path.empty()) continue;
    DRIFTLESS_ASSIGN_OR_RETURN(FolderListing inner, FolderListing::Of(path));
    std::vector<std::string> clouds = take_clouds(inner);
    if (clouds.empty()) return FileError(path, "holds no .bin, .pcd or .ply cloud");
    return clouds;
  }
  return take_clouds(listing);
}

using Parts = std::vector<std::unique_ptr<Recording>>;

// Adds the first of `choices` that the folder has, and says whether there was one.
absl::StatusOr<bool> OpenFirst(std::initializer_list<FolderPart> choices, FolderListing& listing,
                               Parts* parts) {
  for (const FolderPart& choice : choices) {
    const std::string path = listing.Take(choice.name);
    if (path.empty()) continue;
    DRIFTLESS_ASSIGN_OR_RETURN(parts->emplace_back(), choice.open(path));
    return true;
  }
  return false;
}

// Says whether there were any.
absl::StatusOr<bool> OpenScans(FolderListing& listing, const v1::OpenSession& header,
                               Parts* parts) {
  DRIFTLESS_ASSIGN_OR_RETURN(const bool planar,
                             OpenFirst({{"scans.clf", OpenCarmenScans}}, listing, parts));
  if (planar) return true;
  DRIFTLESS_ASSIGN_OR_RETURN(std::vector<std::string> clouds, FindClouds(listing));
  if (clouds.empty()) return false;
  const std::string sensor = DeclaresSensor(header, kLidarSensor) ? kLidarSensor : "";
  DRIFTLESS_ASSIGN_OR_RETURN(parts->emplace_back(),
                             OpenCloudFiles(std::move(clouds), listing.Take("times.txt"), sensor));
  return true;
}

// In the order in which they are sent at equal times.
absl::StatusOr<Parts> OpenParts(FolderListing& listing, const v1::OpenSession& header,
                                const RecordingOptions& options) {
  const auto table = [&](auto open) {
    return [open, &options](const std::string& path) { return open(path, options.columns); };
  };
  const auto imu = [&](const std::string& path) {
    return OpenImu(path, options.columns, DeclaresSensor(header, kImuSensor) ? kImuSensor : "");
  };
  Parts parts;
  DRIFTLESS_RETURN_IF_ERROR(OpenFirst({{"fixes.csv", table(OpenFixes)}}, listing, &parts).status());
  DRIFTLESS_RETURN_IF_ERROR(
      OpenFirst({{"fixes.nmea", OpenNmea}, {"fixes.gpx", OpenGpx}, {"fixes.pos", table(OpenFixes)}},
                listing, &parts)
          .status());
  for (const FolderPart& part : {FolderPart{"landmarks.csv", table(OpenLandmarks)},
                                 {"sightings.csv", table(OpenSightings)},
                                 {"ranges.csv", table(OpenRanges)},
                                 {"hints.csv", table(OpenHints)},
                                 {"levels.csv", table(OpenLevels)},
                                 {"imu.csv", imu}}) {
    DRIFTLESS_RETURN_IF_ERROR(OpenFirst({part}, listing, &parts).status());
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const bool poses, OpenFirst({{"poses.tum", table(OpenPoses)},
                                                          {"poses.csv", table(OpenPoses)},
                                                          {"poses.txt", table(OpenPoses)}},
                                                         listing, &parts));
  if (!poses) {
    // A cloud beside a bag is more likely a map made from it than a recording.
    const std::vector<std::string> bag =
        listing.Has("velodyne") || listing.Has("clouds") || listing.Has("scans.clf")
            ? std::vector<std::string>()
            : listing.TakeAll({".bag", ".db3", ".mcap"});
    if (!bag.empty()) {
      listing.Take("metadata.yaml");
      DRIFTLESS_ASSIGN_OR_RETURN(parts.emplace_back(), OpenBag(bag, options));
      return parts;
    }
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const bool scans, OpenScans(listing, header, &parts));
  if (const std::string times = listing.Take("times.txt"); !times.empty() && !scans && !poses) {
    return FileError(times, "has no velodyne/*.bin beside it");
  }
  return parts;
}

// A mount under another name, such as velodyne, would leave its sensor at the body's origin.
void NoteUnusedMounts(const v1::OpenSession& header, Recording* recording) {
  for (const v1::Sensor& sensor : header.sensors()) {
    if (sensor.name() == kLidarSensor || sensor.name() == kAntennaSensor ||
        sensor.name() == kImuSensor || DeclaresSensor(recording->header(), sensor.name()))
      continue;
    recording->AddNote(absl::StrCat("sensors.csv: ", Quoted(sensor.name()),
                                    " is not the mount of scans, which must be named lidar"));
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenRecordingFolder(const std::string& folder,
                                                               const RecordingOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(FolderListing listing, FolderListing::Of(folder));
  std::vector<std::string> notes;
  DRIFTLESS_ASSIGN_OR_RETURN(v1::OpenSession header,
                             ReadFolderHeader(listing, options.columns, &notes));

  const bool rows_name_sensors = listing.Has("fixes.csv") || listing.Has("ranges.csv");
  const bool has_scans =
      listing.Has("scans.clf") || listing.Has("velodyne") || listing.Has("clouds");
  DRIFTLESS_ASSIGN_OR_RETURN(Parts parts, OpenParts(listing, header, options));
  const std::string rest = listing.Rest();
  if (parts.empty()) {
    return FileError(
        folder,
        absl::StrCat("is not a recording: it has none of velodyne/*.bin, poses.tum, "
                     "fixes.csv, landmarks.csv, sightings.csv, ranges.csv and scans.clf; it holds ",
                     rest.empty() ? "nothing else" : rest));
  }

  std::unique_ptr<Recording> recording = MergeRecordings(std::move(parts));
  for (std::string& note : notes) recording->AddNote(std::move(note));
  // A row of fixes or ranges may name any mount, but scans without theirs are still worth a note.
  if (!rows_name_sensors || (has_scans && !DeclaresSensor(header, kLidarSensor)))
    NoteUnusedMounts(header, recording.get());
  // A mount in sensors.csv overrules the one in a log.
  for (const v1::Sensor& sensor : recording->header().sensors()) {
    if (!DeclaresSensor(header, sensor.name())) *header.add_sensors() = sensor;
  }
  recording->mutable_header() = std::move(header);
  if (!rest.empty()) recording->AddNote(absl::StrCat("not used: ", rest));
  return recording;
}

}  // namespace driftless
