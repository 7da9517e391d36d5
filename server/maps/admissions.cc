#include "server/maps/admissions.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/geometry/status.h"

namespace driftless::server {

class Admissions::LocalUplink : public Uplink {
 public:
  explicit LocalUplink(Admissions* admissions)
      : admissions_(*admissions), alive_(admissions->map_.owner.lock()) {}

  ~LocalUplink() override {
    if (session_) session_->HangUp(number_);
  }

  void LeadTo(SessionPtr session, int number) {
    session_ = std::move(session);
    number_ = number;
  }

  void Send(SessionUpdate update) override {
    if (session_) admissions_.Receive(session_, number_, std::move(update));
  }

 private:
  Admissions& admissions_;
  std::shared_ptr<void> alive_;
  SessionPtr session_;
  int number_ = 0;
};

absl::Status NoSuchSession(absl::string_view map, SessionId id) {
  return absl::NotFoundError(
      absl::StrCat("map \"", map, "\" has no session ", static_cast<int64_t>(id)));
}

absl::Status Admissions::Check() const {
  DRIFTLESS_RETURN_IF_ERROR(map_.CheckWritable());
  const MapStatus status = map_.status.Get();
  if (status.frozen || status.live_anchors < map_.host.limits.anchors_per_map)
    return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat("map \"", map_.name, "\" is at its limit of ",
                                                   map_.host.limits.anchors_per_map,
                                                   " anchors; publish or freeze it"));
}

std::shared_ptr<Uplink> Admissions::Attach(Attachment attachment,
                                           std::shared_ptr<Downlink> downlink) {
  auto link = std::make_shared<LocalUplink>(this);
  map_.Post([this, attachment = std::move(attachment), downlink = std::move(downlink),
             weak = std::weak_ptr(link)] {
    const std::shared_ptr<LocalUplink> wanted = weak.lock();
    if (wanted == nullptr) return;
    if (const absl::Status admitted = Admit(attachment, *wanted, downlink); !admitted.ok())
      downlink->Break(admitted);
  });
  return link;
}

absl::Status Admissions::Admit(const Attachment& attachment, LocalUplink& link,
                               const std::shared_ptr<Downlink>& downlink) {
  // A relink changes nothing that is stored, so it is possible while the store is away.
  const bool relinks = attachment.joining == Joining::kRelink;
  DRIFTLESS_RETURN_IF_ERROR(relinks ? map_.status.retirement() : Check());
  absl::StatusOr<SessionPtr> found = Continue(attachment);
  const bool is_new = !found.ok() && (attachment.joining == Joining::kNew ||
                                      attachment.joining == Joining::kRejoin);
  if (is_new) found = Enrol(attachment);
  if (!found.ok()) {
    // That a session has ended tells its client that all of it is safe.
    commits_.WhenDurable([downlink, why = found.status()](const absl::Status& stored) {
      downlink->Break(stored.ok() ? why : stored);
    });
    return absl::OkStatus();
  }

  const SessionPtr session = *found;
  const int number =
      session->BreakLink(absl::AbortedError("the session was resumed on another stream"));
  link.LeadTo(session, number);
  intake_.Feed(*session);
  if (!session->status().open) return absl::UnavailableError("the session is just ending");
  if (!is_new && !relinks) map_.host.telemetry.metrics.CountResumption();

  MapContext::Done connect = [this, session, number, downlink, is_new,
                              admission =
                                  session->Admit(attachment.joining)](const absl::Status& stored) {
    if (!stored.ok()) {
      if (is_new) session->Dismiss(absl::AbortedError("the session could not be stored"));
      session->HangUp(number);
      return downlink->Break(stored);
    }
    const MapStatus status = map_.status.Get();
    session->SetConditions(status.coordinate_system(), status.edition,
                           map_.host.committer.status());
    session->Connect(number, downlink,
                     {admission, map_.mapper().CorrectionFor(session->info().id)});
  };
  relinks ? connect(absl::OkStatus()) : commits_.WhenDurable(std::move(connect));
  return absl::OkStatus();
}

absl::StatusOr<SessionPtr> Admissions::Continue(const Attachment& attachment) {
  SessionPtr session = map_.sessions.Find(attachment.info.id);
  if (attachment.joining == Joining::kRejoin) {
    session = map_.sessions.NewestOf(attachment.info.vehicle);
    if (session) intake_.Feed(*session);
  }
  if (session == nullptr) return NoSuchSession(map_.name, attachment.info.id);
  DRIFTLESS_RETURN_IF_ERROR(session->CheckContinuation(attachment));
  return session;
}

absl::StatusOr<SessionPtr> Admissions::Enrol(const Attachment& attachment) {
  if (map_.sessions.open_count() >= map_.host.limits.sessions_per_map) {
    return absl::ResourceExhaustedError(absl::StrCat("map \"", map_.name, "\" is at its limit of ",
                                                     map_.host.limits.sessions_per_map,
                                                     " open sessions"));
  }
  const MapHead& head = map_.storage.head;
  const bool has_frame = head.sessions > 0 || head.frozen || map_.storage.is_pinned() ||
                         head.surveyed_landmarks > 0 || map_.mapper().roads();
  SessionInfo info = attachment.info;
  info.keeps_cloud = head.options.keeps_cloud;
  const SessionRecord before = map_.sessions.LastRecordOf(info.vehicle).value_or(SessionRecord{});
  const std::optional<TrackedPose>& last = before.last_tracked;
  if (last && !info.map_from_station) {
    info.last_pose = last->In(map_.PendingEdition().datum);
    info.last_level = last->level;
  }
  info.sensors =
      before.progress.latest ? before.progress.latest->estimate.sensors : before.info.sensors;
  return map_.sessions.Add({.info = std::move(info),
                            .frame = has_frame ? StartingFrame::kLocal : StartingFrame::kFoundsMap,
                            .lockstep = attachment.lockstep,
                            .resumable = attachment.resumable,
                            .first_evidence = kNoEvidence,
                            .opened = absl::Now(),
                            .last_tracked = last});
}

void Admissions::Receive(const SessionPtr& session, int link, SessionUpdate update) {
  const std::string coordinate_system = std::move(update.coordinate_system);
  const bool settle = update.settle;
  const bool urgent = update.last || (!session->lockstep() && update.pressing);
  const bool has_evidence =
      !session->lockstep() && !(update.keyframes.empty() && update.traffic.sightings.empty());
  if (!update.damage.empty()) map_.storage.reader.NoteDamage(update.damage);
  // A copy passes them on too.
  const std::vector<ScanReport> reports =
      map_.host.limits.following ? update.reports : std::exchange(update.reports, {});
  if (!session->Deposit(link, std::move(update))) return;
  for (const ScanReport& report : reports) map_.changes.Add(report);
  if (const std::optional<Diagnosis> diagnosis = session->TakeDiagnosis())
    diagnosis->Log(map_.host.telemetry.log, map_.name, session->info());
  if (!coordinate_system.empty())
    map_.Adopt(map_.host.projections.Named(coordinate_system).value_or(nullptr));
  if (has_evidence) rounds_.NoteEvidence();
  if (urgent) rounds_.Request();
  if (!settle) return;
  map_.Post(
      [this, session] {
        if (!map_.status.retirement().ok()) return;
        rounds_.Settle(/*optimize=*/false);
        session->Tell({.settled = true});
      },
      Handoff::kAfterThisTask);
}

}  // namespace driftless::server
