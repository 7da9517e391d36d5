#pragma once

#include <sys/resource.h>
#include <unistd.h>

namespace driftless::server {

// Makes the calling thread give way to others on the same cores, for good. Each step of `niceness`
// takes a fifth from its share while they are full. On Linux each thread has its own.
inline void GiveWay(int niceness) {
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + niceness);
}

}  // namespace driftless::server
