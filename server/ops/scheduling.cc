#include "server/ops/scheduling.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <utility>

namespace driftless::server {

void GiveWay(int niceness) {
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + niceness);
}

void GiveWayToAll() {
  constexpr int kMostNiceness = 19;
  const sched_param none{};
  if (sched_setscheduler(0, SCHED_IDLE, &none) != 0) GiveWay(kMostNiceness);
}

void KeepApart() {
  thread_local bool placed = false;
  static std::atomic<int> threads = 0;
  cpu_set_t cores;
  if (std::exchange(placed, true) || sched_getaffinity(0, sizeof(cores), &cores) != 0 ||
      CPU_COUNT(&cores) < 2) {
    return;
  }
  for (int core = 0, turn = threads++; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &cores) && turn++ % 2 != 0) CPU_CLR(core, &cores);
  }
  sched_setaffinity(0, sizeof(cores), &cores);
}

}  // namespace driftless::server
