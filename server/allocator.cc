#include "server/allocator.h"

#include <jemalloc/jemalloc.h>

#include <cstdint>
#include <string>

// A map's matrices come and go with every round. Giving them back and faulting them in again stalls
// the threads that reply, and in a virtual machine so does a large table of small pages.
const char* malloc_conf = "oversize_threshold:0,dirty_decay_ms:-1,thp:always";

namespace driftless::server {
namespace {

constexpr size_t kLeastTrim = 64 << 20;

void RefreshStatistics() {
  uint64_t epoch = 1;
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof(epoch));
}

size_t Statistic(const char* name) {
  size_t value = 0;
  size_t size = sizeof(value);
  mallctl(name, &value, &size, nullptr, 0);
  return value;
}

}  // namespace

double HeapBytes() {
  RefreshStatistics();
  return Statistic("stats.allocated");
}

void TrimHeap() {
  RefreshStatistics();
  const size_t used = Statistic("stats.active") + Statistic("stats.metadata");
  if (Statistic("stats.resident") > 2 * used + kLeastTrim) PurgeHeap();
}

void PurgeHeap() {
  const std::string purge = "arena." + std::to_string(MALLCTL_ARENAS_ALL) + ".purge";
  mallctl(purge.c_str(), nullptr, nullptr, nullptr, 0);
}

}  // namespace driftless::server
