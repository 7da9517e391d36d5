#include "server/allocator.h"

#include <jemalloc/jemalloc.h>
#include <sys/mman.h>

#include <cstdint>
#include <string>

// A map's matrices come and go with every round. Giving them back and faulting them in again stalls
// the threads that reply, and in a virtual machine so does a large table of small pages.
const char* malloc_conf = "oversize_threshold:0,dirty_decay_ms:-1,thp:always";

namespace driftless::server {
namespace {

constexpr size_t kLeastTrim = 64 << 20;
constexpr uintptr_t kHugePage = 2 << 20;

void RefreshStatistics() {
  uint64_t epoch = 1;
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof(epoch));
}

template <typename T = size_t>
T Setting(const std::string& name) {
  T value{};
  size_t size = sizeof(T);  // NOLINT(bugprone-sizeof-expression): some settings are pointers.
  mallctl(name.c_str(), &value, &size, nullptr, 0);
  return value;
}

// It reports failure, so that jemalloc does not take the whole range for zeros.
bool ReleaseHugePages(extent_hooks_t* /*hooks*/, void* extent, size_t /*size*/, size_t offset,
                      size_t length, unsigned /*arena*/) {
  char* const begin = static_cast<char*>(extent) + offset;
  const size_t skipped = -reinterpret_cast<uintptr_t>(begin) % kHugePage;
  if (length > skipped)
    madvise(begin + skipped, (length - skipped) / kHugePage * kHugePage, MADV_DONTNEED);
  return true;
}

void TrimArena(const std::string& arena) {
  const std::string name = arena + ".extent_hooks";
  auto* usual = Setting<extent_hooks_t*>(name);
  // Another thread may still be reading these after they have been replaced.
  static extent_hooks_t sparing = [&] {
    extent_hooks_t hooks = *usual;
    hooks.purge_lazy = nullptr;
    hooks.purge_forced = ReleaseHugePages;
    return hooks;
  }();
  const auto install = [&](extent_hooks_t* hooks) {
    mallctl(name.c_str(), nullptr, nullptr, &hooks, sizeof(extent_hooks_t*));
  };
  install(&sparing);
  mallctl((arena + ".purge").c_str(), nullptr, nullptr, nullptr, 0);
  install(usual);
}

}  // namespace

double HeapBytes() {
  RefreshStatistics();
  return Setting("stats.allocated");
}

void TrimHeap() {
  RefreshStatistics();
  const size_t used = Setting("stats.active") + Setting("stats.metadata");
  if (Setting("stats.resident") <= 2 * used + kLeastTrim) return;
  for (unsigned i = 0; i < Setting<unsigned>("arenas.narenas"); ++i) {
    const std::string arena = "arena." + std::to_string(i);
    if (Setting<bool>(arena + ".initialized")) TrimArena(arena);
  }
}

void PurgeHeap() {
  const std::string purge = "arena." + std::to_string(MALLCTL_ARENAS_ALL) + ".purge";
  mallctl(purge.c_str(), nullptr, nullptr, nullptr, 0);
}

}  // namespace driftless::server
