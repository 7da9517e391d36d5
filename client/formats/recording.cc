#include "client/formats/recording.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/formats/bag.h"
#include "client/formats/bag_reader.h"
#include "client/formats/carmen.h"
#include "client/formats/cloud_files.h"
#include "client/formats/fix_table.h"
#include "client/formats/gpx.h"
#include "client/formats/input_file.h"
#include "client/formats/nmea.h"
#include "client/formats/pcd.h"
#include "client/formats/ply.h"
#include "client/formats/pose_table.h"
#include "client/formats/recording_folder.h"
#include "client/formats/text.h"
#include "client/formats/text_file.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

absl::StatusOr<std::unique_ptr<Recording>> OpenTextRecording(const std::string& path,
                                                             ColumnFlags flags) {
  // Enough to pass any banner of comments.
  constexpr int kLinesToTellBy = 500;
  DRIFTLESS_ASSIGN_OR_RETURN(LineReader lines, OpenLines(path, LineReader::kAllowBinary));
  while (lines.line_number() < kLinesToTellBy) {
    absl::string_view line;
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, lines.Next(&line));
    if (!more) break;
    if (IsPcdLine(line) || (lines.line_number() == 1 && IsPly(line)))
      return OpenCloudFiles({path}, "", "");
    if (IsCarmenLine(line)) return OpenCarmen(path);
    if (IsNmeaLine(line)) return OpenNmea(path);
    if (absl::StrContains(line, "<gpx")) return OpenGpx(path);
  }
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenTrajectoryTable(path, flags));
  return HoldsFixes(table) ? FixesFromTable(std::move(table)) : OpenPoses(path, flags);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenFileRecording(const std::string& path,
                                                             const RecordingOptions& options) {
  constexpr size_t kBytesToTellBy = 16;
  // KITTI's clouds alone have nothing in them to be known by.
  if (absl::EndsWith(WithoutCompressionEnding(path), ".bin")) return OpenCloudFiles({path}, "", "");
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string start, ReadStart(path, kBytesToTellBy));
  if (IsBag(start)) return OpenBag({path}, options);
  return OpenTextRecording(path, options.columns);
}

std::string VehicleName(const std::string& path, bool folder) {
  std::error_code error;
  std::filesystem::path name = std::filesystem::absolute(path, error).lexically_normal();
  if (!name.has_filename()) name = name.parent_path();
  if (folder) return name.filename();
  return std::filesystem::path(std::string{WithoutCompressionEnding(name.native())}).stem();
}

}  // namespace

void Recording::AddNote(std::string note) {
  if (std::ranges::find(notes_, note) == notes_.end()) notes_.push_back(std::move(note));
}

std::string FileNote(const std::string& path, absl::string_view text) {
  return absl::StrCat(Printable(std::filesystem::path(path).filename().string()), ": ", text);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenRecording(const std::string& path,
                                                         const RecordingOptions& options) {
  std::error_code error;
  const bool folder = std::filesystem::is_directory(path, error);
  DRIFTLESS_ASSIGN_OR_RETURN(
      std::unique_ptr<Recording> recording,
      folder ? OpenRecordingFolder(path, options) : OpenFileRecording(path, options));
  recording->mutable_header().set_vehicle(VehicleName(path, folder));
  return recording;
}

}  // namespace driftless
