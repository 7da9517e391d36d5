#include "client/cpp/backlog.h"

#include <utility>

namespace driftless::client {
namespace {

// Larger batches save no more CPU, and these pass a proxy that limits a stream to 1 MB.
constexpr int kBatchMeasurements = 256;
constexpr size_t kBatchBytes = 256 << 10;

}  // namespace

void Backlog::Add(v1::Measurement measurement, const DeadReckoning::Mark& mark) {
  const size_t bytes = measurement.ByteSizeLong();
  waiting_.push_back({std::move(measurement), bytes, mark});
  bytes_ += bytes;
  while (waiting_.size() > max_measurements_ || bytes_ > max_bytes_) {
    dropped_reset_ |= Pop().measurement.odometry().reset();
    ++dropped_;
  }
}

v1::MeasurementBatch Backlog::TakeBatch(std::deque<DeadReckoning::Mark>& marks) {
  v1::MeasurementBatch batch;
  size_t bytes = 0;
  while (!waiting_.empty() && batch.measurements_size() < kBatchMeasurements) {
    bytes += waiting_.front().bytes;
    if (batch.measurements_size() > 0 && bytes > kBatchBytes) break;
    Waiting next = Pop();
    // Otherwise the server would take the odometry's jump for motion.
    if (next.measurement.has_odometry() && std::exchange(dropped_reset_, false))
      next.measurement.mutable_odometry()->set_reset(true);
    *batch.add_measurements() = std::move(next.measurement);
    marks.push_back(next.mark);
  }
  return batch;
}

Backlog::Waiting Backlog::Pop() {
  Waiting oldest = std::move(waiting_.front());
  waiting_.pop_front();
  bytes_ -= oldest.bytes;
  return oldest;
}

}  // namespace driftless::client
