// The files of a replay, matched to truth and ready to be scored and drawn.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/recording.h"
#include "client/report/scores.h"

namespace driftless {

struct ResultFiles {
  std::string vehicle;
  std::string trajectory;
  // Empty if there is none.
  std::string live;
};

struct VehicleEvaluation {
  std::string name;
  // How many true poses there are, matched or not.
  size_t truth_count = 0;
  // Without a heading in the truth, neither relative errors nor odometry's start can be known.
  bool truth_has_yaw = true;
  std::vector<TruthMatch> final;
  // These two may be empty.
  std::vector<TruthMatch> live;
  std::vector<TruthMatch> odometry;
  // Replies that were in another frame than the final trajectory, and so are not in `live`.
  size_t replies_left_out = 0;
};

struct Evaluation {
  std::vector<VehicleEvaluation> vehicles;
  // Results that the truth folder has no file for, such as those of roadside sensors.
  std::vector<std::string> without_truth;
};

// In a folder, each <vehicle>.tum in order of name. Otherwise the one trajectory file.
absl::StatusOr<std::vector<ResultFiles>> FindResults(const std::string& path);

// `truth` is a file for one vehicle, or a folder. Fails if a vehicle shares no time with its truth.
// `column_flags` are about the truth, as in RecordingOptions.
absl::StatusOr<Evaluation> MatchResults(const std::vector<ResultFiles>& results,
                                        const std::string& truth,
                                        std::span<const std::string> column_flags = {});

// Moves all vehicles by the one rigid motion that best fits their final trajectories to the truth.
void Align(Evaluation* evaluation);

// Adds a recording's own poses to the vehicle of its name, if there is one. They are started at the
// true pose, or fitted to the truth as a whole where either lacks a heading.
absl::Status AddOdometry(Recording& recording, Evaluation* evaluation);

// Writes paths.png, and errors.png if there are live replies.
absl::Status DrawEvaluation(const Evaluation& evaluation, double truth_sigma,
                            const std::string& folder);

}  // namespace driftless
