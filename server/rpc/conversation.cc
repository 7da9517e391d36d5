#include "server/rpc/conversation.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/rpc/fields.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {
namespace {

// A vehicle that has been out of reach may send this much of the rate at once.
constexpr absl::Duration kBurst = absl::Minutes(1);
constexpr int kMaxLightDetections = 32;

void WriteRefusal(int64_t sequence, const absl::Status& why, v1::Refusal* refusal) {
  refusal->set_sequence(sequence);
  refusal->set_field(FieldOf(why));
  refusal->set_reason(std::string{why.message()});
}

}  // namespace

Conversation::Conversation(Fleet* fleet, Caller caller, Interrupt interrupt)
    : host_(fleet->host()),
      caller_(std::move(caller)),
      session_(fleet->NewSession(std::move(interrupt))) {}

bool Conversation::IsLight(const v1::LocalizeRequest& request) const {
  // A session with scans has large checkpoints, a geographic fix may have to ask the map, and a
  // hint starts a search.
  const v1::Measurement& measurement = request.measurement();
  return open_ && !has_scans_ && request.has_measurement() &&
         measurement.scan_case() == v1::Measurement::SCAN_NOT_SET && !measurement.has_hint() &&
         measurement.imu().samples_size() <= kMaxLightDetections &&
         measurement.landmarks_size() + measurement.sightings_size() + measurement.ranges_size() <=
             kMaxLightDetections &&
         (georeference_.projection || !measurement.fix().has_lat_lon()) &&
         session_->answers_at_once();
}

void Conversation::Answer(const v1::LocalizeRequest& request, v1::LocalizeResponse* response,
                          Done done) {
  if (request.has_open() == open_) {
    return done(absl::FailedPreconditionError("`open` must be the first request, and only that"));
  }
  if (request.has_open()) return Open(request.open(), response->mutable_opened(), std::move(done));
  absl::Status status = CheckRate(std::max(request.batch().measurements_size(), 1));
  if (status.ok() && request.has_batch()) {
    status = CheckBatch(request.batch());
    if (status.ok()) return AnswerBatch(request, 0, response->mutable_batch(), std::move(done));
  }
  if (!request.has_measurement())
    status.Update(absl::InvalidArgumentError("the request is empty, or of an unknown kind"));
  if (status.ok()) status = AnswerMeasurement(request.measurement(), response);
  if (!status.ok()) return done(status);
  session_->HandOver(request.ByteSizeLong(), request.received_sequence(), std::move(done));
}

void Conversation::End(const absl::Status& why, bool close_asked, Done done) {
  if (open_) Log(LogLevel::kInfo, "stream ended", why.message());
  // After DataLoss there is nothing that could be resumed.
  session_->Leave(
      close_asked || absl::IsDataLoss(why),
      [why, done = std::move(done)](const absl::Status& stored) { done(why.ok() ? stored : why); });
}

absl::StatusOr<Attachment> Conversation::ReadOpen(const v1::OpenSession& open) {
  DRIFTLESS_ASSIGN_OR_RETURN(SessionSetup setup, ReadSession(open));
  mounts_ = std::move(setup.mounts);
  keep_good_parts_ = open.keep_good_parts();
  Attachment attachment{open.map(), std::move(setup.info), open.lockstep(), open.resumable()};
  if (open.has_resume_session_id()) {
    attachment.joining = Joining::kResume;
    attachment.info.id = SessionId{open.resume_session_id()};
  } else if (open.rejoin()) {
    attachment.joining = Joining::kRejoin;
  }
  if (attachment.joining != Joining::kNew && !open.resumable())
    return BadField("resumable", "is needed to resume or rejoin");
  return attachment;
}

void Conversation::Open(const v1::OpenSession& open, v1::SessionOpened* opened, Done done) {
  // Lockstep lets a client decide when the map is solved for everyone.
  const Right right = open.lockstep()      ? Right::kAdminister
                      : open.has_station() ? Right::kStation
                                           : Right::kDrive;
  auto allowed = [caller = caller_, right, map = open.map(), vehicle = open.vehicle()] {
    return caller.May(right, map, vehicle);
  };
  if (const absl::Status status = allowed(); !status.ok()) return done(status);
  absl::StatusOr<Attachment> attachment = Within("open", ReadOpen(open));
  if (!attachment.ok()) return done(attachment.status());
  if (attachment->joining == Joining::kNew && host_.overload.HoldsAt(SteadyNow()))
    return done(absl::UnavailableError("the server is overloaded, and takes no new session"));
  session_->Open(*std::move(attachment), std::move(allowed),
                 [this, opened, done = std::move(done)](const absl::Status& status) {
                   open_ = status.ok();
                   if (open_) {
                     opened->set_session_id(static_cast<int64_t>(session_->attachment().info.id));
                     opened->set_last_sequence(session_->resumed_after());
                     Log(LogLevel::kInfo, "session opened",
                         absl::StrCat("after sequence ", opened->last_sequence()));
                   }
                   done(status);
                 });
}

absl::Status Conversation::CheckBatch(const v1::MeasurementBatch& batch) const {
  DRIFTLESS_RETURN_IF_ERROR(
      CheckCount("batch.measurements", batch.measurements_size(), kMaxBatchMeasurements));
  int previous = -1;
  for (const int index : batch.settle_before()) {
    if (!session_->attachment().lockstep)
      return BadField("batch.settle_before", "needs a lockstep session");
    if (index <= std::exchange(previous, index) || index >= batch.measurements_size()) {
      return BadField("batch.settle_before", "must hold rising indices into the measurements");
    }
  }
  return absl::OkStatus();
}

// It ends the stream. A refusal would have to come out the same if the session were resumed.
absl::Status Conversation::CheckRate(int measurements) {
  if (session_->attachment().lockstep) return absl::OkStatus();
  const absl::Time now = SteadyNow();
  earned_ = std::max(earned_, now) + absl::Seconds(measurements) / host_.limits.rate;
  if (earned_ - now <= kBurst) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("a session may send ", host_.limits.rate, " measurements a second at most"));
}

// Goes on from the first measurement without a reply, having settled `settled` times so far.
void Conversation::AnswerBatch(const v1::LocalizeRequest& request, int settled,
                               v1::ReplyBatch* replies, Done done) {
  const v1::MeasurementBatch& batch = request.batch();
  const bool settles = settled < batch.settle_before_size();
  const int end = settles ? batch.settle_before(settled) : batch.measurements_size();
  for (int i = replies->replies_size(); i < end; ++i) {
    const absl::Status answered = AnswerMeasurement(batch.measurements(i), replies->add_replies());
    if (!answered.ok()) return done(answered);
  }
  if (!settles)
    return session_->HandOver(request.ByteSizeLong(), request.received_sequence(), std::move(done));
  session_->Settle(
      [this, &request, settled, replies, done = std::move(done)](const absl::Status& status) {
        if (!status.ok()) return done(status);
        host_.pool.Post(
            Work::kReply, [=, this, &request] { AnswerBatch(request, settled + 1, replies, done); },
            Handoff::kAfterThisTask);
      });
}

template <typename Reply>
absl::Status Conversation::AnswerMeasurement(const v1::Measurement& measurement, Reply* reply) {
  georeference_ = session_->georeference();
  has_scans_ |= measurement.scan_case() != v1::Measurement::SCAN_NOT_SET;
  const int64_t sequence = measurement.sequence();
  std::optional<SessionState::Reply> answer = session_->Recall(sequence);
  // One that is sent again has the same bad parts, so a kept reply need not hold them.
  const absl::StatusOr<CheckedMeasurement> read =
      !answer || answer->ok() ? Read(measurement) : answer->status();
  if (!answer) answer = Process(sequence, read);
  if (absl::IsDataLoss(answer->status())) return answer->status();
  if (!answer->ok()) {
    WriteRefusal(sequence, answer->status(), reply->mutable_refusal());
    return absl::OkStatus();
  }
  v1::Estimate& estimate = *reply->mutable_estimate();
  ToProto(**answer, georeference_.projection.get(), &estimate);
  if (read.ok()) {
    for (const absl::Status& why : read->bad_parts)
      WriteRefusal(sequence, why, estimate.add_refused_parts());
  }
  return absl::OkStatus();
}

absl::StatusOr<CheckedMeasurement> Conversation::Read(const v1::Measurement& measurement) {
  if (georeference_.is_arbitrary && measurement.fix().has_lat_lon()) {
    if (!std::exchange(warned_of_fixes_, true)) {
      const std::string warning =
          "its latitudes and longitudes are ignored, because the map's coordinates are fixed and "
          "tied to no coordinate system; align the map to one";
      session_->Warn(warning);
      Log(LogLevel::kWarning, "fixes ignored", warning);
    }
    v1::Measurement rest = measurement;
    rest.clear_fix();
    return Read(rest);
  }
  std::shared_ptr<const Projection> projection = georeference_.projection;
  absl::StatusOr<CheckedMeasurement> read =
      ReadMeasurement(measurement, mounts_, projection, unpacked_);
  if (!read.ok()) return read;
  if (!read->bad_parts.empty() && !(keep_good_parts_ && read->has_good_part))
    return read->bad_parts.front();
  if (!read->good.fix || projection == georeference_.projection) return read;
  // One wild fix must not choose the zone. Without a heading it places nothing, and so can wait.
  if (!read->good.fix->has_yaw &&
      std::exchange(proposed_zone_, projection->name()) != projection->name())
    return read;
  // Another vehicle may have chosen a zone first, so the fix is read again in the map's.
  DRIFTLESS_RETURN_IF_ERROR(session_->Adopt(*projection));
  georeference_ = session_->georeference();
  return Read(measurement);
}

SessionState::Reply Conversation::Process(int64_t sequence,
                                          const absl::StatusOr<CheckedMeasurement>& read) {
  if (!read.ok()) session_->Refuse(sequence, read.status());
  SessionState::Reply reply = read.ok() ? session_->Process(read->good) : read.status();
  if (!reply.ok()) {
    NoteRefusal(reply.status());
    return reply;
  }
  Metrics& metrics = host_.telemetry.metrics;
  metrics.CountAccepted();
  if (const std::optional<double>& innovation = reply->estimate.innovation)
    metrics.CountInnovation(*innovation);
  for (const absl::Status& why : read->bad_parts) NoteRefusal(why);
  return reply;
}

void Conversation::NoteRefusal(const absl::Status& why) {
  const std::string field = FieldOf(why);
  host_.telemetry.metrics.CountRefused(field);
  // A broken sensor would otherwise fill the log.
  if (!std::exchange(logged_refusal_, true))
    Log(LogLevel::kWarning, "first refusal", absl::StrCat(field, ": ", why.message()));
}

void Conversation::Log(LogLevel level, absl::string_view event, absl::string_view detail) const {
  const Attachment& session = session_->attachment();
  host_.telemetry.log.Write(level, event,
                            {{"map", session.map},
                             {"session", static_cast<int64_t>(session.info.id)},
                             {"vehicle", session.info.vehicle},
                             {"detail", detail}});
}

}  // namespace driftless::server
