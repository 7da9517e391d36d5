// What the parts of one hosted map share.
#pragma once

#include <memory>
#include <string>

#include "server/history/map_storage.h"
#include "server/maps/change_reports.h"
#include "server/maps/map_status.h"
#include "server/maps/outbox.h"
#include "server/maps/session_table.h"
#include "server/runtime/host.h"
#include "server/runtime/strand.h"

namespace driftless::server {

// For the map's strand, unless a member says otherwise.
struct MapContext {
  using Done = std::function<void(const absl::Status&)>;

  MapContext(std::string given_name, const MapClaim& given_claim, const Host& given_host);

  // These five are thread-safe. A task keeps the map alive.
  void Post(Task task, Handoff handoff = Handoff::kWakeWorker, Work kind = Work::kMap);
  // For searching and solving, which give way to replies in a large or crowded map.
  void PostRound(Task task);
  // Unavailable while the store is failing.
  absl::Status CheckWritable() const;
  // Tells the open sessions of the coordinate system, the edition and the store's health.
  void Announce() const;
  // Takes `projection`, unless the map has one already or cannot have any.
  void Adopt(std::shared_ptr<const Projection> projection);

  Mapper& mapper() { return storage.live.mapper(); }
  // The storage's, which lacks only the newest coordinate system.
  MapHead& head();
  // Brings the status up to date with the storage.
  void UpdateStatus();
  // As it will be once all is stored.
  Edition PendingEdition() const;
  void AddPiece(const SessionPtr& session, absl::string_view piece);

  const std::string name;
  const MapClaim claim;
  const Host& host;
  const std::shared_ptr<Strand> strand;
  // Of all the parts.
  std::weak_ptr<void> owner;

  SharedStatus status;
  ChangeReports changes;
  MapStorage storage;
  SessionTable sessions{&storage.head};
  Outbox outbox{&storage, host.limits.outbox_bytes};
  // While anything else holds this, history is not deleted.
  const std::shared_ptr<int> history_in_use = std::make_shared<int>();
  // While this is set, the map is not folded.
  bool rebuilding = false;
};

}  // namespace driftless::server
