// The link between a live session and its map. It is a function call within one server and a stream
// between two, so all that travels on it is plain values.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "absl/status/status.h"
#include "core/mapping/biases/map_options.h"
#include "core/revision/change_detector.h"
#include "core/seam/replay_log.h"
#include "core/seam/traffic.h"
#include "core/session/session.h"
#include "server/store/store.h"

namespace driftless::server {

// It changes when adding a field cannot express a change of a session's state. Open sessions then
// cannot be resumed.
inline constexpr int kCheckpointVersion = 1;

struct StampedEstimate {
  int64_t sequence = 0;
  absl::Time time;
  Estimate estimate;
  int64_t durable_sequence = 0;
  int64_t revision = 0;

  void Fields(auto& archive) { archive(sequence, time, estimate, durable_sequence, revision); }
};

struct Progress {
  int64_t accepted = 0;
  int64_t refused = 0;
  std::optional<StampedEstimate> latest;

  int64_t sequence() const { return latest ? latest->sequence : 0; }
  void Fields(auto& archive) { archive(accepted, refused, latest); }
};

// A TrajectoryPiece that a localizer has made, encoded.
struct EncodedPiece {
  int64_t last_sequence = 0;
  Bytes bytes;

  void Fields(auto& archive) { archive(last_sequence, bytes); }
};

// All of a session at one moment.
struct Checkpoint {
  int version = kCheckpointVersion;
  int64_t keyframes = 0;
  Progress progress;
  Bytes state;
  bool localizing = false;
  // The poses that are not final yet. They become so if the session starts again from here.
  std::optional<EncodedPiece> recent;

  void Fields(auto& archive) { archive(version, keyframes, progress, state, localizing, recent); }
};

struct ScanSample {
  StampedEstimate reply;
  // In the body's frame.
  Points points;

  void Fields(auto& archive) { archive(reply, points); }
};

struct Fault {
  Fault() = default;
  explicit Fault(const absl::Status& status) : code(status.code()), message(status.message()) {}

  absl::Status status() const { return {code, message}; }
  bool ok() const { return code == absl::StatusCode::kOk; }
  bool operator==(const Fault&) const = default;
  void Fields(auto& archive) { archive(code, message); }

  absl::StatusCode code = absl::StatusCode::kOk;
  std::string message;
};

// localization.proto describes the first three. A relink is for a session that is still running,
// and has only lost its link.
enum class Joining { kNew, kResume, kRejoin, kRelink };

// Asks a map for a link.
struct Attachment {
  std::string map;
  // Its id is needed to resume or relink.
  SessionInfo info;
  bool lockstep = false;
  bool resumable = false;
  Joining joining = Joining::kNew;
  // To relink: that of the admission.
  int64_t lease = 0;

  void Fields(auto& archive) { archive(map, info, lockstep, resumable, joining, lease); }
};

struct Admission {
  SessionInfo info;
  StartingFrame frame = StartingFrame::kLocal;
  // Differs each time that the session is opened or resumed, so an earlier holder cannot come back.
  int64_t lease = 0;
  // Where the session starts from, and how it catches up from there.
  std::optional<Checkpoint> checkpoint;
  ReplayLog replay_log;

  void Fields(auto& archive) { archive(info, frame, lease, checkpoint, replay_log); }
};

// Goes up, from the session.
struct SessionUpdate {
  // Makes this stand for itself followed by `next`.
  void Absorb(SessionUpdate next);

  std::vector<std::shared_ptr<const Keyframe>> keyframes;
  std::optional<Checkpoint> checkpoint;
  // Those after the checkpoint.
  std::vector<SideInput> side_inputs;
  Progress progress;
  // Only with a checkpoint or the last update: the final poses that are not known to be stored.
  std::vector<EncodedPiece> trajectory;
  Traffic traffic;
  // For operators: about the session, and about the map's tiles.
  std::string warning;
  std::string damage;
  // May be null.
  std::shared_ptr<const ScanSample> scan_sample;
  std::vector<ScanReport> reports;
  // The client is holding much, so the checkpoint should be stored at once.
  bool pressing = false;
  // The session is over.
  bool last = false;

  // Asks the map to take this system if it has none, or to settle.
  std::string coordinate_system;
  bool settle = false;
  // Answers the update with this number.
  int64_t barrier = 0;

  void Fields(auto& archive) {
    archive(keyframes, checkpoint, side_inputs, progress, pressing, last, coordinate_system, settle,
            barrier, trajectory, traffic, warning, damage, scan_sample, reports);
  }
};

// The published state of a map, once it is durable.
struct Edition {
  bool IsOlderThan(const Edition& other) const {
    return std::tie(segment, revision) < std::tie(other.segment, other.revision);
  }

  // Its id in the store.
  int64_t map = 0;
  // The live one.
  int64_t segment = -1;
  // The latest, or zero. Sessions localize in it if the map is frozen.
  int64_t revision = 0;
  int64_t manifest = 0;
  bool frozen = false;
  // Its coordinates are fixed and have nothing to do with the Earth's, so it takes no coordinate
  // system.
  bool is_arbitrary = false;
  MapOptions options;
  // Empty until the coordinates are fixed.
  std::optional<Datum> datum;
  // If set, the map is frozen for every other vehicle.
  std::string learning_vehicle;

  void Fields(auto& archive) {
    archive(map, segment, revision, manifest, frozen, is_arbitrary, options, datum,
            learning_vehicle);
  }
};

// How a session stands with its map.
struct Acknowledgement {
  // Updates from two threads can pass each other, and a map's next owner may know less.
  void Update(const Acknowledgement& heard);

  // Numbers of keyframes.
  int64_t taken = 0;
  int64_t stored = 0;
  int64_t durable_sequence = 0;
  // The last sequence number in the pieces of trajectory that are stored.
  int64_t trajectory_stored = 0;
  // Its end is stored.
  bool over = false;
  std::string coordinate_system;
  Edition edition;
  // Why nothing is being stored, and why the stream should end.
  Fault trouble;
  Fault dismissal;

  void Fields(auto& archive) {
    archive(taken, stored, durable_sequence, over, coordinate_system, trouble, dismissal,
            trajectory_stored, edition);
  }
};

// A dismissal with Unavailable ends only the stream.
inline bool EndsSession(const Fault& dismissal) {
  return !dismissal.ok() && dismissal.code != absl::StatusCode::kUnavailable;
}

struct OperatorHint {
  UncertainPose map_from_body;
  std::optional<int> level;

  void Fields(auto& archive) { archive(map_from_body, level); }
};

// Comes down, from the map.
struct MapUpdate {
  void Absorb(MapUpdate next);

  // In the first update of a link.
  std::optional<Admission> admission;
  std::optional<Correction> correction;
  std::vector<SightedFix> sighted;
  Acknowledgement acknowledged;
  bool settled = false;
  // If set, asks for an update with this number: after a flush if `flush` is set too, and with a
  // checkpoint if `checkpoint` is.
  int64_t barrier = 0;
  bool flush = false;
  bool checkpoint = false;
  // Taking a correction in costs a session several replies' worth, so a fleet does it in turns.
  absl::Duration delay;
  // From an operator: for the next measurement, and for a sample of the next scan.
  std::optional<OperatorHint> hint;
  bool wants_scan = false;

  void Fields(auto& archive) {
    archive(admission, correction, acknowledged, settled, barrier, flush, delay, sighted,
            checkpoint, hint, wants_scan);
  }
};

// Neither end's calls wait for the other. Destroying the uplink hangs up.
class Uplink {
 public:
  virtual ~Uplink() = default;
  // Only after the admission.
  virtual void Send(SessionUpdate update) = 0;
};

class Downlink {
 public:
  virtual ~Downlink() = default;
  virtual void Send(MapUpdate update) = 0;
  // The link is dead. After Unavailable it is worth asking for another.
  virtual void Break(const absl::Status& why) = 0;
};

}  // namespace driftless::server
