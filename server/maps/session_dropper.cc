#include "server/maps/session_dropper.h"

#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// The strand plays the last so many records itself, or whatever is left after so many passes.
constexpr int64_t kRecordsOnStrand = 2;
constexpr int kMaxBackgroundPasses = 8;

}  // namespace

void SessionDropper::Drop(const SessionPtr& session, MapContext::Done done) {
  if (const absl::Status writable = map_.CheckWritable(); !writable.ok()) return done(writable);
  if (session->status().dropped) return commits_.WhenDurable(std::move(done));
  if (map_.rebuilding) return done(Rebuilding());
  if (session->record().first_evidence == kNoEvidence) {
    map_.sessions.MarkDropped(session);
    map_.mapper().Mute(session->info().id);
    return commits_.WhenDurable(std::move(done));
  }
  const auto job = std::make_shared<Job>(Job{session, std::move(done), map_.history_in_use});
  if (const absl::Status begun = Begin(*job); !begun.ok()) return job->done(begun);
  map_.rebuilding = true;
  CatchUp(job);
}

absl::Status SessionDropper::Begin(Job& job) {
  const MapStorage& storage = map_.storage;
  std::vector<Segment> segments = {storage.head.live};
  while (segments.front().number > job.session->record().first_evidence &&
         !segments.front().base_was_edited) {
    const Segment* const earlier = storage.segments.Find(segments.front().number - 1);
    if (earlier == nullptr) break;
    segments.insert(segments.begin(), *earlier);
  }
  std::shared_ptr<const Revision> base;
  if (segments.front().base > 0) {
    DRIFTLESS_ASSIGN_OR_RETURN(const RevisionEntry entry,
                               storage.revisions.Find(segments.front().base));
    DRIFTLESS_ASSIGN_OR_RETURN(base, storage.revisions.Open(entry));
  }
  std::set<SessionId> muted = map_.sessions.dropped();
  muted.insert(job.session->info().id);
  job.rebuild.emplace(storage.head.options, base, storage.head.frozen, std::move(segments), muted);
  return absl::OkStatus();
}

void SessionDropper::CatchUp(const std::shared_ptr<Job>& job) {
  const int64_t end = map_.storage.live.journal().Seal();
  map_.host.background.Post(Work::kReply, [this, alive = map_.owner.lock(), job, end] {
    const absl::Status played = PlayUntil(end, *job->rebuild);
    map_.Post([this, job, played] {
      const int64_t left = map_.storage.head.journal_length - job->rebuild->position();
      if (played.ok() && left > kRecordsOnStrand && ++job->passes < kMaxBackgroundPasses)
        return CatchUp(job);
      map_.rebuilding = false;
      const absl::Status installed = played.ok() ? Install(*job) : played;
      installed.ok() ? commits_.WhenDurable(job->done) : job->done(installed);
    });
  });
}

absl::Status SessionDropper::PlayUntil(int64_t end, Rebuild& rebuild) {
  while (rebuild.position() < end) {
    DRIFTLESS_RETURN_IF_ERROR(map_.status.retirement());
    DRIFTLESS_RETURN_IF_ERROR(rebuild.PlayNext(map_.storage.reader));
  }
  return absl::OkStatus();
}

absl::Status SessionDropper::Install(Job& job) {
  DRIFTLESS_RETURN_IF_ERROR(map_.CheckWritable());
  MapStorage& storage = map_.storage;
  Rebuild& rebuild = *job.rebuild;
  DRIFTLESS_RETURN_IF_ERROR(PlayUntil(storage.live.journal().Seal(), rebuild));
  if (!rebuild.changes_base()) {
    map_.sessions.MarkDropped(job.session);
    storage.live.Replace(rebuild.TakeMapper());
    rounds_.Solve();
    return absl::OkStatus();
  }

  rebuild.mapper().Search();
  rebuild.mapper().Optimize();
  if (storage.is_pinned()) {
    const Datum datum = map_.mapper().datum();
    DRIFTLESS_ASSIGN_OR_RETURN(const PoseGraph graph,
                               ReadGraphs(storage.reader, storage.segments.Lineage(), datum));
    rebuild.AlignWith(graph, datum);
  }
  const Publisher::FoldOptions options{.cause = RevisionCause::kDroppedSession,
                                       .rebuilt = &rebuild.mapper(),
                                       .rebuilt_from = rebuild.first().number,
                                       .dropped = job.session};
  return publisher_.Fold(options).status();
}

}  // namespace driftless::server
