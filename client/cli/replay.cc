#include "client/cli/replay.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/cli/playhead.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// A batch is sent when it reaches either size. Larger ones save no more CPU.
constexpr int kBatchMeasurements = 256;
constexpr size_t kBatchBytes = 256 << 10;
// A clock that stands still must not let keyframes pile up in the server.
constexpr int kMaxUnsettled = 2'000;

// One recording on its way through one session.
class ReplayedVehicle {
 public:
  ReplayedVehicle(int index, Recording* recording, client::Session session,
                  ReplayObserver* observer)
      : index_(index),
        has_scans_(recording->has_scans()),
        playhead_(recording),
        session_(std::move(session)),
        observer_(observer) {}

  const Playhead& playhead() const { return playhead_; }
  int64_t session_id() const { return session_.id(); }

  // Whether the next measurement is the vehicle's first with a latitude and longitude.
  bool MayChooseZone() {
    return playhead_.next().fix().has_lat_lon() && !std::exchange(was_geographic_, true);
  }

  // The mark waits for that measurement, since the batch may be sent before it comes.
  void SettleBeforeNext() { settle_next_ = true; }

  absl::Status QueueNext() {
    if (std::exchange(settle_next_, false)) batch_.add_settle_before(batch_.measurements_size());
    v1::Measurement& measurement = *batch_.add_measurements();
    playhead_.Take(&measurement);
    const bool is_scan = measurement.scan_case() != v1::Measurement::SCAN_NOT_SET;
    unanswered_is_row_.push_back(has_scans_ ? is_scan : measurement.has_odometry());
    batch_bytes_ += measurement.ByteSizeLong();
    const bool full =
        batch_.measurements_size() >= kBatchMeasurements || batch_bytes_ >= kBatchBytes;
    return full ? Send() : absl::OkStatus();
  }

  // Leaves this batch in flight, so that the server works on it while the next is read.
  absl::Status Send() {
    const int count = batch_.measurements_size();
    if (count == 0) return absl::OkStatus();
    batch_bytes_ = 0;
    DRIFTLESS_RETURN_IF_ERROR(session_.Send(&batch_));
    return ReceiveAllBut(count);
  }

  absl::Status Drain() {
    DRIFTLESS_RETURN_IF_ERROR(Send());
    DRIFTLESS_RETURN_IF_ERROR(ReceiveAllBut(0));
    if (!playhead_.done() || std::exchange(closed_, true)) return absl::OkStatus();
    return session_.Close();
  }

  absl::Status FetchTrajectory(const client::Client& client, const ReplaySettings& settings) const {
    std::vector<v1::TrajectoryPose> poses;
    absl::Status read;
    // The client tries again by itself only until the first pose has come.
    do {
      poses.clear();
      read = client.ReadTrajectory(settings.map, session_.id(), settings.with_covariance,
                                   [&](const v1::TrajectoryPose& pose) { poses.push_back(pose); });
    } while (absl::IsUnavailable(read) && !poses.empty());
    DRIFTLESS_RETURN_IF_ERROR(read);
    for (const v1::TrajectoryPose& pose : poses) {
      if (std::ranges::binary_search(rows_, pose.sequence())) observer_->OnFinalPose(index_, pose);
    }
    return absl::OkStatus();
  }

 private:
  // Whether the field is in the part for which a row of output is written.
  bool MakesRow(absl::string_view field) const {
    const absl::string_view part = field.substr(0, field.find('.'));
    return has_scans_ ? part == "range_scan" || part == "point_cloud" : part == "odometry";
  }

  absl::Status ReceiveAllBut(int count) {
    while (session_.pending() > count) {
      DRIFTLESS_ASSIGN_OR_RETURN(const v1::Reply reply, session_.Receive());
      bool is_row = unanswered_is_row_.front();
      unanswered_is_row_.pop_front();
      if (reply.has_refusal()) {
        observer_->OnRefusal(index_, reply.refusal());
        continue;
      }
      for (const v1::Refusal& part : reply.estimate().refused_parts()) {
        observer_->OnRefusal(index_, part);
        is_row &= !MakesRow(part.field());
      }
      if (is_row) rows_.push_back(reply.estimate().sequence());
      observer_->OnEstimate(index_, reply.estimate(), is_row);
    }
    return absl::OkStatus();
  }

  int index_;
  bool has_scans_;
  Playhead playhead_;
  client::Session session_;
  ReplayObserver* observer_;
  v1::MeasurementBatch batch_;
  size_t batch_bytes_ = 0;
  std::deque<bool> unanswered_is_row_;
  // Their sequence numbers, rising.
  std::vector<int64_t> rows_;
  bool settle_next_ = false;
  bool was_geographic_ = false;
  bool closed_ = false;
};

class Replayer {
 public:
  Replayer(const client::Client& client, std::span<Recording* const> recordings,
           const ReplaySettings& settings, ReplayObserver& observer)
      : client_(client), recordings_(recordings), settings_(settings), observer_(observer) {}

  absl::StatusOr<ReplaySummary> Run() {
    DRIFTLESS_RETURN_IF_ERROR(Open());
    while (ReplayedVehicle* vehicle = Earliest()) {
      DRIFTLESS_RETURN_IF_ERROR(lockstep() ? StepInLockstep(*vehicle) : StepLive(*vehicle));
      observer_.OnProgress(Progress());
    }
    DRIFTLESS_RETURN_IF_ERROR(DrainAll());
    return Finish();
  }

 private:
  bool lockstep() const { return settings_.speed == 0; }

  absl::Status Open() {
    for (Recording* recording : recordings_) {
      v1::OpenSession open = recording->header();
      open.set_map(settings_.map);
      open.set_lockstep(lockstep());
      open.set_keep_good_parts(true);
      absl::StatusOr<client::Session> session = client_.Open(open);
      if (!session.ok()) {
        return {session.status().code(),
                absl::StrCat(open.vehicle(), ": ", session.status().message())};
      }
      vehicles_.emplace_back(vehicles_.size(), recording, *std::move(session), &observer_);
    }
    return absl::OkStatus();
  }

  ReplayedVehicle* Earliest() {
    ReplayedVehicle* earliest = nullptr;
    for (ReplayedVehicle& vehicle : vehicles_) {
      if (vehicle.playhead().done()) continue;
      if (earliest && earliest->playhead().time() <= vehicle.playhead().time()) continue;
      earliest = &vehicle;
    }
    return earliest;
  }

  absl::Status StepInLockstep(ReplayedVehicle& vehicle) {
    const double period = std::floor(vehicle.playhead().time() / settings_.settle_every);
    if (!unsettled_.empty() && (period > period_ || unsettled_[&vehicle] >= kMaxUnsettled)) {
      DRIFTLESS_RETURN_IF_ERROR(Settle());
    }
    period_ = period;
    ++unsettled_[&vehicle];
    if (!vehicle.MayChooseZone()) return vehicle.QueueNext();
    // The map's coordinate system is the one thing that sessions share between settlings.
    DRIFTLESS_RETURN_IF_ERROR(DrainAll());
    DRIFTLESS_RETURN_IF_ERROR(vehicle.QueueNext());
    return vehicle.Drain();
  }

  absl::Status Settle() {
    unsettled_.clear();
    // With nobody to wait for, the settling can travel in the stream and save a round trip.
    if (vehicles_.size() == 1) {
      vehicles_.front().SettleBeforeNext();
      return absl::OkStatus();
    }
    DRIFTLESS_RETURN_IF_ERROR(DrainAll());
    return client_.SettleMap(settings_.map).status();
  }

  absl::Status StepLive(ReplayedVehicle& vehicle) {
    const double time = vehicle.playhead().time();
    const absl::Duration into_data = absl::Seconds(time / settings_.speed);
    if (!time_zero_ && std::isfinite(time)) time_zero_ = absl::Now() - into_data;
    if (time_zero_) absl::SleepFor(*time_zero_ + into_data - absl::Now());
    DRIFTLESS_RETURN_IF_ERROR(vehicle.QueueNext());
    return vehicle.playhead().done() ? vehicle.Drain() : vehicle.Send();
  }

  absl::Status DrainAll() {
    for (ReplayedVehicle& vehicle : vehicles_) DRIFTLESS_RETURN_IF_ERROR(vehicle.Send());
    for (ReplayedVehicle& vehicle : vehicles_) DRIFTLESS_RETURN_IF_ERROR(vehicle.Drain());
    return absl::OkStatus();
  }

  double Progress() const {
    double sum = 0;
    for (const Recording* recording : recordings_) sum += recording->progress();
    return sum / recordings_.size();
  }

  absl::StatusOr<ReplaySummary> Finish() {
    ReplaySummary summary;
    DRIFTLESS_ASSIGN_OR_RETURN(summary.map, client_.SettleMap(settings_.map, /*optimize=*/true));
    for (const ReplayedVehicle& vehicle : vehicles_) {
      absl::Status fetched = vehicle.FetchTrajectory(client_, settings_);
      absl::StatusOr<v1::Session> session = client_.GetSession(settings_.map, vehicle.session_id());
      fetched.Update(session.status());
      if (absl::IsNotFound(fetched)) {
        ++summary.expired_sessions;
        continue;
      }
      DRIFTLESS_RETURN_IF_ERROR(fetched);
      summary.sessions.push_back(*std::move(session));
    }
    for (const ReplayedVehicle& vehicle : vehicles_) {
      DRIFTLESS_RETURN_IF_ERROR(vehicle.playhead().status());
    }
    return summary;
  }

  const client::Client& client_;
  const std::span<Recording* const> recordings_;
  const ReplaySettings& settings_;
  ReplayObserver& observer_;
  std::deque<ReplayedVehicle> vehicles_;
  // The multiple of `settle_every` that the data's clock has reached.
  double period_ = 0;
  // Each vehicle's measurements since the last settling.
  std::map<const ReplayedVehicle*, int> unsettled_;
  // When a live replay would have played the data's time zero.
  std::optional<absl::Time> time_zero_;
};

}  // namespace

absl::StatusOr<ReplaySummary> Replay(const client::Client& client,
                                     std::span<Recording* const> recordings,
                                     const ReplaySettings& settings, ReplayObserver& observer) {
  DRIFTLESS_RETURN_IF_ERROR(CheckVehiclesDiffer(recordings));
  return Replayer(client, recordings, settings, observer).Run();
}

absl::Status CheckVehiclesDiffer(std::span<Recording* const> recordings) {
  std::set<std::string> names;
  for (const Recording* recording : recordings) {
    if (names.insert(recording->header().vehicle()).second) continue;
    return absl::InvalidArgumentError(absl::StrCat("two recordings would both be vehicle \"",
                                                   recording->header().vehicle(),
                                                   "\"; rename one"));
  }
  return absl::OkStatus();
}

}  // namespace driftless
