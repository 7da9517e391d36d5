// A recording with a clock that only goes forward, by which several can be interleaved.
#pragma once

#include <deque>

#include "absl/status/status.h"
#include "client/formats/merge_order.h"
#include "client/formats/recording.h"

namespace driftless {

class Playhead {
 public:
  explicit Playhead(Recording* recording);

  // At the end of the recording, or at the place where it is broken.
  bool done() const { return ahead_.empty(); }
  const absl::Status& status() const { return status_; }

  // When the next measurement is due, in seconds. That is its stamp, unless the stamp is wild or
  // steps back. After a clock was set back for good, time goes on from where it was.
  double time() const { return clock_ + set_back_; }
  const v1::Measurement& next() const { return ahead_.front(); }

  // Swaps the next measurement into `out`.
  void Take(v1::Measurement* out);

 private:
  void ReadAhead(v1::Measurement spare);

  Recording* recording_;
  v1::Measurement reading_;
  absl::Status status_;
  // Whether a pose has been read.
  bool started_ = false;
  bool exhausted_ = false;
  std::deque<v1::Measurement> ahead_;
  double clock_ = kBeforeAnyTime;
  double set_back_ = 0;
};

}  // namespace driftless
