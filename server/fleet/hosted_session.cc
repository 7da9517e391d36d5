#include "server/fleet/hosted_session.h"

#include <utility>

namespace driftless::server {

HostedSession::HostedSession(const SessionInfo& info, StartingFrame frame, bool lockstep,
                             Interrupt interrupt)
    : info_(info),
      lockstep_(lockstep),
      interrupt_(std::move(interrupt)),
      estimator_(std::make_unique<Session>(info, frame)) {}

SessionStatus HostedSession::status() const {
  const absl::MutexLock lock(&mutex_);
  return status_;
}

int HostedSession::backlog() const {
  const absl::MutexLock lock(&mutex_);
  return outbox_.size();
}

absl::StatusOr<Estimate> HostedSession::Process(const Measurement& measurement) {
  const absl::MutexLock estimator_lock(&estimator_mutex_);
  ApplyCorrection();
  absl::StatusOr<Estimate> estimate = estimator_->Process(measurement);
  if (!estimate.ok()) return estimate;

  const absl::MutexLock lock(&mutex_);
  ++status_.accepted;
  status_.latest = {measurement.sequence, measurement.time, *estimate};
  FillOutbox();
  return estimate;
}

void HostedSession::CountRefusal() {
  const absl::MutexLock lock(&mutex_);
  ++status_.refused;
}

void HostedSession::Warn(std::string warning) {
  const absl::MutexLock lock(&mutex_);
  status_.warning = std::move(warning);
}

void HostedSession::Close() {
  const absl::MutexLock estimator_lock(&estimator_mutex_);
  ApplyCorrection();
  estimator_->Finish();
  {
    const absl::MutexLock lock(&mutex_);
    FillOutbox();
    status_.open = false;
    inbox_.reset();
  }
  estimator_.reset();
}

HostedSession::Outbox HostedSession::TakeOutbox() {
  const absl::MutexLock lock(&mutex_);
  return {std::exchange(outbox_, {}), !status_.open};
}

void HostedSession::Deliver(Correction correction) {
  const absl::MutexLock lock(&mutex_);
  if (status_.open) inbox_ = std::move(correction);
}

void HostedSession::Flush() {
  const absl::MutexLock estimator_lock(&estimator_mutex_);
  if (estimator_ == nullptr) return;
  ApplyCorrection();
  estimator_->Flush();
  const absl::MutexLock lock(&mutex_);
  FillOutbox();
}

void HostedSession::MarkDropped() {
  const absl::MutexLock lock(&mutex_);
  status_.dropped = true;
}

void HostedSession::ApplyCorrection() {
  std::optional<Correction> correction;
  {
    const absl::MutexLock lock(&mutex_);
    correction.swap(inbox_);
  }
  if (correction) estimator_->Apply(*correction);
}

void HostedSession::FillOutbox() {
  for (Keyframe& keyframe : estimator_->TakeKeyframes()) outbox_.push_back(std::move(keyframe));
}

}  // namespace driftless::server
