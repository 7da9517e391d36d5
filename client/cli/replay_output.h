// What `driftless replay` leaves behind: each vehicle's files, the paths for the picture, and a
// count of refusals.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/replay.h"
#include "client/cli/terminal.h"
#include "client/formats/writers.h"
#include "client/report/map_picture.h"

namespace driftless {

class ReplayOutput : public ReplayObserver {
 public:
  // Creates <vehicle>.live.csv and <vehicle>.tum in `folder`.
  absl::Status Open(const std::string& folder, std::span<Recording* const> recordings);
  absl::Status Close();

  void OnEstimate(int vehicle, const v1::Estimate& estimate, bool is_row) override;
  void OnRefusal(int vehicle, const v1::Refusal& refusal) override;
  void OnProgress(double share) override { progress_.Show(share); }
  void OnFinalPose(int vehicle, const v1::TrajectoryPose& pose) override;

  void PrintRefusals() const;
  // Each vehicle's share of poses in each state, how well the map held it, and all that was found
  // out about its sensors.
  void PrintStates() const;
  // An error if all of a vehicle's measurements were refused, or no vehicle had any.
  absl::Status CheckUsed() const;
  // Holds the vehicles and stations.
  MapPicture& picture() { return picture_; }

 private:
  struct Refusals {
    int64_t count = 0;
    v1::Refusal first;
  };

  struct Vehicle {
    std::string name;
    LiveCsvWriter live;
    TumWriter final;
    // Into the picture's vehicles. A station has none.
    std::optional<size_t> drawn;
    std::optional<Pose2> first_odom_from_body;
    int64_t frame_epoch = 0;
    bool answered = false;
    std::map<v1::TrackingState, int64_t> rows_by_state;
    // The most of each, over the rows.
    v1::SinceConfirmed longest_unconfirmed;
    double scan_fit_sum = 0;
    int64_t scan_fit_count = 0;
    // The last of each kind.
    std::map<v1::FindingKind, v1::Finding> findings;
    // By field and reason, with their numbers left out.
    std::map<std::string, Refusals> refusals;
  };

  std::vector<Vehicle> vehicles_;
  MapPicture picture_;
  ProgressBar progress_;
};

}  // namespace driftless
