#include "server/follow/report_intake.h"

#include <algorithm>
#include <atomic>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// Ten statuses in a row have not come.
constexpr absl::Duration kFollowerSilence = absl::Seconds(5);
// A backlog is searched as it goes in, much as it would have been. Landmarks cannot be told apart
// after a long stretch of drift that nothing has corrected.
constexpr int kKeyframesPerSearch = 4;
// A backlog has one or two of a vehicle's sessions open beside the present one. More than this are
// left over from servers that lost their disks.
constexpr size_t kMaxOpenPerVehicle = 8;

SessionPtr FindByOrigin(const HostedMap& map, const Report& report) {
  const std::vector<SessionPtr> sessions = map.sessions().After(0);
  const auto found = std::find_if(sessions.rbegin(), sessions.rend(), [&](const auto& session) {
    return session->origin() == report.origin && session->info().vehicle == report.info.vehicle;
  });
  return found == sessions.rend() ? nullptr : *found;
}

bool WasEndedByOperator(const SessionRecord& record) {
  return record.dismissal.code == absl::StatusCode::kAborted;
}

absl::StatusOr<SessionPtr> EnrolFollower(HostedMap& map, const Report& report) {
  std::vector<SessionPtr> open = map.sessions().Open();
  if (const int limit = map.context().host.limits.sessions_per_map; std::ssize(open) >= limit) {
    return absl::ResourceExhaustedError(
        absl::StrCat("map \"", map.name(), "\" is at its limit of ", limit, " open sessions"));
  }
  std::erase_if(open, [&](const SessionPtr& session) {
    return session->origin() == 0 || session->info().vehicle != report.info.vehicle;
  });
  for (size_t i = 0; i + kMaxOpenPerVehicle <= open.size(); ++i)
    open[i]->Dismiss(absl::DeadlineExceededError("the vehicle opened newer sessions"));
  return map.context().sessions.Add({.info = report.info,
                                     .resumable = true,
                                     .first_evidence = kNoEvidence,
                                     .opened = absl::Now(),
                                     .origin = report.origin});
}

// Whether the report's fixes and poses are in the coordinates that the map has now.
bool SharesCoordinates(HostedMap& map, const Report& report) {
  MapContext& context = map.context();
  if (!report.coordinate_system.empty()) {
    if (map.status().projection == nullptr)
      context.Adopt(context.host.projections.Named(report.coordinate_system).value_or(nullptr));
    if (map.status().coordinate_system() != report.coordinate_system) return false;
  }
  return context.mapper().datum().map_from_origin.vector() == report.map_from_origin.vector();
}

// `fed` counts the keyframes since the last search.
void FeedKeyframes(HostedMap& map, HostedSession& session, const Report& report, int& fed) {
  if (report.keyframes.empty()) return;
  const bool has_fixes = SharesCoordinates(map, report);
  for (const std::shared_ptr<const Keyframe>& reported : report.keyframes) {
    auto keyframe = std::make_shared<Keyframe>(*reported);
    keyframe->anchor.session = session.info().id;
    if (!has_fixes) keyframe->hint.reset();
    if (!has_fixes && !std::exchange(keyframe->fixes, {}).empty())
      session.Warn(
          "some of its fixes were left out: they were in other coordinates than the map's");
    if (fed++ == kKeyframesPerSearch) {
      map.context().storage.live.Apply(Searched{});
      fed = 1;
    }
    map.intake().Add(session, std::move(keyframe));
  }
  map.rounds().NoteFed();
}

// Leaves in `received` only the traffic that is of use.
void TakeStatus(HostedMap& map, const HostedSession& session, ReceivedReport& received) {
  if (received.number > 0) return;
  map.context().sessions.MakeNewest(session.info());
  if (!SharesCoordinates(map, received.report)) received.traffic = {};
  for (const ScanReport& change : received.report.changes) {
    if (change.revision == map.status().edition.revision) map.context().changes.Add(change);
  }
}

}  // namespace

// It holds what the map tells a session until the next call fetches it.
class ReportIntake::Link : public Downlink {
 public:
  static std::shared_ptr<Link> Connect(const SessionPtr& session) {
    auto link = std::make_shared<Link>(session, session->BreakLink(absl::CancelledError()));
    session->Connect(link->number_, link, {});
    return link;
  }

  Link(const SessionPtr& session, int number) : session_(session), number_(number) {}

  // Null once the link is broken.
  SessionPtr session() const { return broken_ ? nullptr : session_.lock(); }

  void Send(MapUpdate update) override {
    // The map is not kept waiting for a vehicle that may be out of reach.
    if (const SessionPtr to = session(); to && update.barrier > 0)
      to->Deposit(number_, {.progress = to->status().progress, .barrier = update.barrier});
    const absl::MutexLock lock(&mutex_);
    news_.Absorb(std::move(update));
  }

  void Break(const absl::Status& /*why*/) override { broken_ = true; }

  void Deposit(SessionUpdate update) {
    if (const SessionPtr to = session()) to->Deposit(number_, std::move(update));
  }

  // All but what concerns this map's mapper and store. Empty if that leaves nothing.
  std::string TakeNews() {
    const absl::MutexLock lock(&mutex_);
    MapUpdate news = std::exchange(news_, {});
    news.correction.reset();
    news.acknowledged = {};
    news.barrier = 0;
    news.delay = {};
    news.settled = news.flush = news.checkpoint = false;
    std::string bytes = ToBytes(news);
    return bytes == ToBytes(MapUpdate{}) ? "" : bytes;
  }

  void NoteHeard() { heard_ = SteadyNow(); }

  bool HangUpIfSilent() {
    if (SteadyNow() - heard_ < kFollowerSilence) return false;
    if (const SessionPtr to = session()) to->HangUp(number_);
    broken_ = true;
    return true;
  }

 private:
  const std::weak_ptr<HostedSession> session_;
  const int number_;
  std::atomic<bool> broken_ = false;
  // Under the lock of the table of links.
  absl::Time heard_ = SteadyNow();
  absl::Mutex mutex_;
  MapUpdate news_ ABSL_GUARDED_BY(mutex_);
};

ReportIntake::ReportIntake() : ticker_(kFollowerSilence / 5, [this] { HangUpSilent(); }) {}
ReportIntake::~ReportIntake() = default;

absl::Status ReportIntake::Take(HostedMap& map, std::span<ReceivedReport> reports,
                                wire::DeliverResponse& out) {
  // Damage to a revision does not stop a map from taking sessions.
  if (const absl::Status fault = map.fault(); !absl::IsDataLoss(fault))
    DRIFTLESS_RETURN_IF_ERROR(fault);
  std::map<int64_t, std::shared_ptr<Link>> heard;
  int fed = 0;
  for (ReceivedReport& received : reports) {
    const Report& report = received.report;
    DRIFTLESS_ASSIGN_OR_RETURN(std::shared_ptr<Link> link, LinkFor(map, received));
    const SessionPtr session = link->session();
    if (session == nullptr) return absl::UnavailableError("the map is being handed over");
    heard[report.origin] = link;
    const SessionRecord record = session->record();
    if (received.number > 0) {
      if (received.number <= record.reported) continue;
      session->NoteReport(received.number);
      if (received.follows_gap)
        session->Warn("reports were dropped on the vehicle, so its trajectory may have a gap");
      for (const std::string& piece : report.trajectory) map.context().AddPiece(session, piece);
    }
    if (!record.open) continue;
    FeedKeyframes(map, *session, report, fed);
    // That may have taken so long that the link was hung up.
    DRIFTLESS_ASSIGN_OR_RETURN(link, LinkFor(map, received));
    TakeStatus(map, *session, received);
    link->Deposit({.progress = received.progress.value_or(record.progress),
                   .traffic = std::move(received.traffic),
                   .warning = report.warning == record.warning ? "" : report.warning,
                   .scan_sample = received.scan_sample,
                   .last = report.last});
    if (const std::optional<Diagnosis> diagnosis = session->TakeDiagnosis())
      diagnosis->Log(map.context().host.telemetry.log, map.name(), session->info());
    if (map.intake().Feed(*session)) map.rounds().NoteFed();
  }

  map.intake().RouteSightings();
  for (const auto& [origin, link] : heard) {
    wire::DeliverResponse::News news;
    news.set_update(link->TakeNews());
    if (const SessionPtr session = link->session();
        session && WasEndedByOperator(session->record()))
      news.set_dismissal(session->record().dismissal.message);
    if (news.ByteSizeLong() == 0) continue;
    news.set_origin(origin);
    *out.add_news() = std::move(news);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<ReportIntake::Link>> ReportIntake::LinkFor(
    HostedMap& map, const ReceivedReport& received) {
  const Report& report = received.report;
  const std::pair key(map.claim().id, report.origin);
  const absl::MutexLock lock(&mutex_);
  const auto known = links_.find(key);
  if (known != links_.end()) known->second->NoteHeard();
  const SessionPtr linked = known == links_.end() ? nullptr : known->second->session();
  SessionPtr session =
      linked && linked->info().vehicle == report.info.vehicle ? linked : FindByOrigin(map, report);
  // One that was given up, or closed by a backup, goes on under a new id.
  if (const SessionRecord record = session ? session->record() : SessionRecord();
      session == nullptr ||
      (!record.open && received.number > record.reported && !WasEndedByOperator(record))) {
    DRIFTLESS_ASSIGN_OR_RETURN(session, EnrolFollower(map, report));
  }
  if (session == linked) return known->second;
  if (linked) linked->BreakLink(absl::CancelledError());
  return links_[key] = Link::Connect(session);
}

void ReportIntake::HangUpSilent() {
  const absl::MutexLock lock(&mutex_);
  std::erase_if(links_, [](const auto& link) { return link.second->HangUpIfSilent(); });
}

}  // namespace driftless::server
