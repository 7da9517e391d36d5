// A map inside the server that owns it. This holds its parts together, and sees to its life:
// reading it from the store, the regular upkeep, and letting go of it.
//
//   Admissions ──▶ sessions' mailboxes ──▶ Intake ──▶ mapper ──▶ Rounds ──▶ corrections
//                                             │          │
//                            CommitQueue ◀── storage ◀── Publisher ◀── Retention, Layers, operators
#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "server/maps/admissions.h"
#include "server/maps/layers.h"
#include "server/maps/retention.h"
#include "server/maps/session_dropper.h"

namespace driftless::server {

// Thread-safe, but for the parts that are marked for the strand.
class HostedMap : public std::enable_shared_from_this<HostedMap> {
 public:
  using Done = MapContext::Done;

  HostedMap(std::string name, const MapClaim& claim, const Host& host);

  // Reads the map from the store, and migrates one of an earlier format. Call it first, and retire
  // the map if it fails. An open session that cannot be resumed is ended unless it has asked for a
  // link within `grace`.
  absl::Status Recover(absl::Duration grace);

  const std::string& name() const { return context_.name; }
  const MapClaim& claim() const { return context_.claim; }
  MapStatus status() const { return context_.status.Get(); }
  const SessionTable& sessions() const { return context_.sessions; }
  // In the latest revision.
  std::vector<ChangedPlace> ChangedPlaces() const {
    return context_.changes.Places(status().edition.revision);
  }
  // Why it takes no new sessions, or else what is damaged. OK if all is well.
  absl::Status fault() const;
  // OK until the map is retired.
  absl::Status retirement() const { return context_.status.retirement(); }

  std::shared_ptr<Uplink> Attach(Attachment attachment, std::shared_ptr<Downlink> downlink) {
    return admissions_.Attach(std::move(attachment), std::move(downlink));
  }
  // The server calls this once for each commit that it wants.
  void Tick();
  // Runs an operator's call on the strand. ResourceExhausted if too many are waiting.
  absl::Status TryPost(Task task);

  // Breaks the sessions' links with `why`, and refuses everything with it from then on.
  void Retire(const absl::Status& why);
  // The same, and then stores all that the map has, for its next owner.
  void HandOver(const absl::Status& why, Done stored);

  // For the strand only.
  MapContext& context() { return context_; }
  CommitQueue& commits() { return commits_; }
  Intake& intake() { return intake_; }
  Rounds& rounds() { return rounds_; }
  Publisher& publisher() { return publisher_; }
  Layers& layers() { return layers_; }
  SessionDropper& dropper() { return dropper_; }

 private:
  absl::Status Migrate();
  void Published(const Edition& before, const Edition& after);
  void Housekeep();
  // Why the sessions' streams should end, or OK.
  absl::Status Overload() const;

  MapContext context_;
  CommitQueue commits_;
  Intake intake_{&context_, &commits_};
  Rounds rounds_{&context_, &intake_, &commits_, [this] { retention_.FoldOrPublishIfDue(); }};
  Admissions admissions_{&context_, &intake_, &rounds_, &commits_};
  Publisher publisher_{&context_, &intake_, &rounds_, &commits_};
  Retention retention_{&context_, &publisher_, &commits_};
  Layers layers_{&context_, &publisher_, &rounds_};
  SessionDropper dropper_{&context_, &publisher_, &rounds_, &commits_};

  absl::Duration grace_;
  std::atomic<bool> housekeeping_ = false;
};

}  // namespace driftless::server
