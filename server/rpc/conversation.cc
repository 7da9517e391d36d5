#include "server/rpc/conversation.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/rpc/fields.h"
#include "server/rpc/read_measurement.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {

Conversation::Conversation(Fleet* fleet, Interrupt interrupt)
    : fleet_(*fleet), interrupt_(std::move(interrupt)) {}

void Conversation::Answer(const v1::LocalizeRequest& request, v1::LocalizeResponse* response,
                          Done done) {
  if (request.has_open() == (session_ != nullptr)) {
    return done(absl::FailedPreconditionError("`open` must be the first request, and only that"));
  }
  switch (request.request_case()) {
    case v1::LocalizeRequest::kOpen:
      return done(Within("open", Open(request.open(), response->mutable_opened())));
    case v1::LocalizeRequest::kMeasurement:
      AnswerMeasurement(request.measurement(), response);
      return HandOver(std::move(done));
    case v1::LocalizeRequest::kBatch:
      if (absl::Status valid = CheckBatch(request.batch()); !valid.ok()) return done(valid);
      return AnswerBatch(request.batch(), 0, response->mutable_batch(), std::move(done));
    case v1::LocalizeRequest::REQUEST_NOT_SET:
      return done(absl::InvalidArgumentError("the request is empty, or of an unknown kind"));
  }
}

void Conversation::Close(const absl::Status& why) {
  if (session_ == nullptr) return;
  map_->Close(*session_);
  Log(LogLevel::kInfo, "session ended", why.message());
}

absl::Status Conversation::Open(const v1::OpenSession& open, v1::SessionOpened* opened) {
  DRIFTLESS_ASSIGN_OR_RETURN(SessionSetup setup, ReadSession(open));
  DRIFTLESS_ASSIGN_OR_RETURN(map_, fleet_.FindOrCreate(open.map()));
  DRIFTLESS_ASSIGN_OR_RETURN(session_,
                             map_->Open(std::move(setup.info), open.lockstep(), interrupt_));
  mounts_ = std::move(setup.mounts);
  opened->set_session_id(static_cast<int64_t>(session_->info().id));
  Log(LogLevel::kInfo, "session opened", open.lockstep() ? "lockstep" : "live");
  return absl::OkStatus();
}

absl::Status Conversation::CheckBatch(const v1::MeasurementBatch& batch) const {
  DRIFTLESS_RETURN_IF_ERROR(
      CheckCount("batch.measurements", batch.measurements_size(), kMaxBatchMeasurements));
  int previous = -1;
  for (const int index : batch.settle_before()) {
    if (!session_->lockstep()) return BadField("batch.settle_before", "needs a lockstep session");
    if (index <= std::exchange(previous, index) || index >= batch.measurements_size()) {
      return BadField("batch.settle_before", "must hold rising indices into the measurements");
    }
  }
  return absl::OkStatus();
}

// Goes on from the first measurement without a reply, having settled `settled` times so far.
void Conversation::AnswerBatch(const v1::MeasurementBatch& batch, int settled,
                               v1::ReplyBatch* replies, Done done) {
  const bool settles = settled < batch.settle_before_size();
  const int end = settles ? batch.settle_before(settled) : batch.measurements_size();
  for (int i = replies->replies_size(); i < end; ++i) {
    AnswerMeasurement(batch.measurements(i), replies->add_replies());
  }
  if (!settles) return HandOver(std::move(done));

  Task resume = [this, &batch, settled, replies, done = std::move(done)] {
    AnswerBatch(batch, settled + 1, replies, done);
  };
  map_->Post(
      [this, resume = std::move(resume)] {
        map_->Settle(/*optimize=*/false);
        fleet_.host().pool.Post(Work::kReply, resume, Handoff::kAfterThisTask);
      },
      Handoff::kAfterThisTask);
}

template <typename Reply>
void Conversation::AnswerMeasurement(const v1::Measurement& measurement, Reply* reply) {
  Metrics& metrics = fleet_.host().telemetry.metrics;
  const absl::StatusOr<StampedEstimate> estimate = Process(measurement);
  if (estimate.ok()) {
    metrics.CountAccepted();
    return ToProto(*estimate, projection_.get(), reply->mutable_estimate());
  }
  v1::Refusal& refusal = *reply->mutable_refusal();
  refusal.set_sequence(measurement.sequence());
  refusal.set_field(FieldOf(estimate.status()));
  refusal.set_reason(std::string{estimate.status().message()});
  metrics.CountRefused(refusal.field());
  session_->CountRefusal();
  // A broken sensor would otherwise fill the log.
  if (!std::exchange(logged_refusal_, true)) {
    Log(LogLevel::kWarning, "first refusal", absl::StrCat(refusal.field(), ": ", refusal.reason()));
  }
}

absl::StatusOr<StampedEstimate> Conversation::Process(const v1::Measurement& measurement) {
  const int max_backlog = fleet_.host().limits.keyframe_backlog;
  if (session_->lockstep() && session_->backlog() >= max_backlog) {
    return absl::ResourceExhaustedError(
        absl::StrCat(max_backlog, " keyframes are waiting for the map to be settled"));
  }
  if (projection_ == nullptr) projection_ = map_->status().projection;
  std::shared_ptr<const Projection> projection = projection_;
  DRIFTLESS_ASSIGN_OR_RETURN(const Measurement read,
                             ReadMeasurement(measurement, mounts_, projection));
  if (projection != projection_) {
    // Another vehicle may have chosen a zone first, so the fix is read again in the map's.
    projection_ = map_->Adopt(std::move(projection));
    return Process(measurement);
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const Estimate estimate, session_->Process(read));
  if (read.fix && !std::exchange(checked_roads_, true)) CheckRoadsCover(*read.fix);
  return StampedEstimate{read.sequence, read.time, estimate};
}

void Conversation::CheckRoadsCover(const Fix& fix) {
  const std::shared_ptr<const RoadNetwork> roads = map_->status().roads;
  if (roads == nullptr) return;
  const absl::Status covered = roads->CheckCovers(fix.map_from_antenna.mean.position());
  if (covered.ok()) return;
  session_->Warn(std::string{covered.message()});
  Log(LogLevel::kWarning, "far from the roads", covered.message());
}

// Passes a live session's keyframes on. Only a session far ahead of its map waits for it.
void Conversation::HandOver(Done done) {
  const int backlog = session_->lockstep() ? 0 : session_->backlog();
  if (backlog > 0) map_->RequestUpdate();
  if (backlog < fleet_.host().limits.keyframe_backlog) return done(absl::OkStatus());
  map_->Post([done = std::move(done)] { done(absl::OkStatus()); }, Handoff::kAfterThisTask);
}

void Conversation::Log(LogLevel level, absl::string_view event, absl::string_view detail) const {
  fleet_.host().telemetry.log.Write(level, event,
                                    {{"map", map_->name()},
                                     {"session", static_cast<int64_t>(session_->info().id)},
                                     {"vehicle", session_->info().vehicle},
                                     {"detail", detail}});
}

}  // namespace driftless::server
