#include "client/report/evaluation.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/str_format.h"
#include "client/formats/input_file.h"
#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "client/report/error_plot.h"
#include "client/report/map_picture.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

namespace fs = std::filesystem;

ResultFiles FilesBeside(const fs::path& trajectory) {
  const fs::path live = fs::path(trajectory).replace_extension(".live.csv");
  std::error_code error;
  return {trajectory.stem(), trajectory, exists(live, error) ? live : ""};
}

bool HasYaw(const std::vector<TimedPose>& poses) {
  return std::ranges::any_of(poses, [](const TimedPose& row) { return row.pose.yaw != 0; });
}

std::string TimeSpan(const std::vector<TimedPose>& poses) {
  return poses.empty() ? "no poses"
                       : absl::StrFormat("%.3f to %.3f", poses.front().time, poses.back().time);
}

absl::StatusOr<VehicleEvaluation> MatchVehicle(const ResultFiles& files,
                                               const std::string& truth_path,
                                               std::span<const std::string> column_flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<TimedPose> truth,
                             ReadTruth(truth_path, files.vehicle, column_flags));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<TimedPose> poses, ReadTrajectory(files.trajectory));
  VehicleEvaluation vehicle{files.vehicle, truth.size(), HasYaw(truth), MatchToTruth(poses, truth)};
  if (vehicle.final.empty()) {
    return FileError(
        files.trajectory,
        absl::StrFormat("shares no time with the truth: it has %s, and the truth has %s",
                        TimeSpan(poses), TimeSpan(truth)));
  }
  if (!files.live.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(std::vector<TimedEstimate> live, ReadLiveEstimates(files.live));
    vehicle.replies_left_out = KeepInLastFrame(live);
    vehicle.live = MatchToTruth(live, truth);
  }
  return vehicle;
}

absl::StatusOr<std::vector<TimedPose>> ReadOdometry(Recording& recording) {
  std::vector<TimedPose> poses;
  v1::Measurement measurement;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, recording.Next(&measurement));
    if (!more) break;
    const Pose2 pose = PlanarPoseOf(measurement.odometry());
    if (measurement.has_odometry() && pose.vector().allFinite())
      poses.push_back({ToSeconds(measurement.time()), pose});
  }
  std::ranges::stable_sort(poses, {}, &TimedPose::time);
  return poses;
}

}  // namespace

absl::StatusOr<std::vector<ResultFiles>> FindResults(const std::string& path) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return std::vector{FilesBeside(path)};
  std::vector<ResultFiles> results;
  for (fs::directory_iterator entry(path, error), end; !error && entry != end;
       entry.increment(error)) {
    if (entry->path().extension() == ".tum") results.push_back(FilesBeside(entry->path()));
  }
  if (error) return absl::ErrnoToStatus(error.value(), path);
  if (results.empty())
    return FileError(path, "holds no <vehicle>.tum; give the folder that a replay wrote");
  std::ranges::sort(results, {}, &ResultFiles::vehicle);
  return results;
}

absl::StatusOr<Evaluation> MatchResults(const std::vector<ResultFiles>& results,
                                        const std::string& truth,
                                        std::span<const std::string> column_flags) {
  std::error_code error;
  const bool folder = fs::is_directory(truth, error);
  if (!folder && results.size() > 1) {
    return FileError(truth,
                     "must be a folder of <vehicle>.tum, because there are several vehicles");
  }
  Evaluation evaluation;
  for (const ResultFiles& files : results) {
    if (folder && !fs::exists(fs::path(truth) / (files.vehicle + ".tum"), error)) {
      evaluation.without_truth.push_back(files.vehicle);
      continue;
    }
    DRIFTLESS_ASSIGN_OR_RETURN(evaluation.vehicles.emplace_back(),
                               MatchVehicle(files, truth, column_flags));
  }
  if (evaluation.vehicles.empty())
    return FileError(truth, absl::StrFormat("has no %s.tum", results[0].vehicle));
  return evaluation;
}

void Align(Evaluation* evaluation) {
  std::vector<TruthMatch> all;
  for (const VehicleEvaluation& vehicle : evaluation->vehicles)
    all.insert(all.end(), vehicle.final.begin(), vehicle.final.end());
  const Pose2 truth_from_map = BestAlignment(all);
  for (VehicleEvaluation& vehicle : evaluation->vehicles) {
    vehicle.final = Moved(vehicle.final, truth_from_map);
    vehicle.live = Moved(vehicle.live, truth_from_map);
  }
}

absl::Status AddOdometry(Recording& recording, Evaluation* evaluation) {
  const auto vehicle = std::ranges::find(evaluation->vehicles, recording.header().vehicle(),
                                         &VehicleEvaluation::name);
  if (vehicle == evaluation->vehicles.end()) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<TimedPose> poses, ReadOdometry(recording));
  std::vector<TimedPose> truth;
  for (const TruthMatch& match : vehicle->final) truth.push_back({match.time, match.truth});
  const std::vector<TruthMatch> matches = MatchToTruth(poses, truth);
  if (matches.empty()) return absl::OkStatus();
  const bool headed = vehicle->truth_has_yaw && HasYaw(poses);
  vehicle->odometry = Moved(matches, headed ? matches[0].truth * matches[0].estimate.mean.inverse()
                                            : BestAlignment(matches));
  return absl::OkStatus();
}

absl::Status DrawEvaluation(const Evaluation& evaluation, double truth_sigma,
                            const std::string& folder) {
  MapPicture picture{.title = "Against truth"};
  std::vector<ErrorSeries> series;
  for (const VehicleEvaluation& vehicle : evaluation.vehicles) {
    MapPicture::Vehicle& drawn = picture.vehicles.emplace_back(MapPicture::Vehicle{vehicle.name});
    for (const TruthMatch& match : vehicle.final) {
      drawn.corrected.push_back(match.estimate.mean.position());
      drawn.truth.push_back(match.truth.position());
    }
    for (const TruthMatch& match : vehicle.odometry)
      drawn.uncorrected.push_back(match.estimate.mean.position());
    for (const auto& [time, truth, estimate, tracking] : vehicle.live) {
      if (tracking)
        drawn.ellipses.push_back(
            {estimate.mean.position(), estimate.covariance.topLeftCorner<2, 2>()});
    }
    if (!vehicle.live.empty()) series.push_back({vehicle.name, vehicle.live});
  }
  DRIFTLESS_RETURN_IF_ERROR(WriteMapPicture(fs::path(folder) / "paths.png", picture));
  return series.empty() ? absl::OkStatus()
                        : WriteErrorPlot(fs::path(folder) / "errors.png", series, truth_sigma);
}

}  // namespace driftless
