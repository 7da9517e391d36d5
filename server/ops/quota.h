// A bound on how many of something exist at once.
#pragma once

#include <atomic>
#include <memory>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace driftless::server {

// Thread-safe. It must outlive its tickets.
class Quota {
  struct Release {
    void operator()(Quota* quota) const { --quota->used_; }
  };

 public:
  // Holds one place until it is destroyed.
  using Ticket = std::unique_ptr<Quota, Release>;

  // `what` is a plural, for the error message.
  Quota(int limit, const char* what) : limit_(limit), what_(what) {}

  // ResourceExhausted if every place is held.
  absl::StatusOr<Ticket> Take() {
    int used = used_;
    do {
      if (used >= limit_) {
        return absl::ResourceExhaustedError(
            absl::StrCat("the server is at its limit of ", limit_, " ", what_));
      }
    } while (!used_.compare_exchange_weak(used, used + 1));
    return Ticket(this);
  }

 private:
  const int limit_;
  const char* const what_;
  std::atomic<int> used_ = 0;
};

}  // namespace driftless::server
