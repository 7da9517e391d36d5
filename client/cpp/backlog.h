// The measurements that wait for the link.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>

#include "client/cpp/dead_reckoning.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::client {

// Past either bound it drops the oldest. Not thread-safe.
class Backlog {
 public:
  Backlog(size_t max_measurements, size_t max_bytes)
      : max_measurements_(max_measurements), max_bytes_(max_bytes) {}

  void Add(v1::Measurement measurement, const DeadReckoning::Mark& mark);
  // The oldest, as many as should travel together. Their marks are appended to `marks`.
  v1::MeasurementBatch TakeBatch(std::deque<DeadReckoning::Mark>& marks);

  bool empty() const { return waiting_.empty(); }
  size_t size() const { return waiting_.size(); }
  int64_t dropped() const { return dropped_; }

 private:
  struct Waiting {
    v1::Measurement measurement;
    size_t bytes = 0;
    DeadReckoning::Mark mark;
  };

  Waiting Pop();

  size_t max_measurements_;
  size_t max_bytes_;
  std::deque<Waiting> waiting_;
  size_t bytes_ = 0;
  int64_t dropped_ = 0;
  bool dropped_reset_ = false;
};

}  // namespace driftless::client
