// What the server asks of the kernel's scheduler for the calling thread. A refusal costs only
// speed, and so is ignored.
#pragma once

namespace driftless::server {

// Makes it give way to others on the same cores, for good. Each step of `niceness` takes a fifth
// from its share while they are full.
void GiveWay(int niceness);

// The same as far as it goes. Others also take its core the moment that they wake, and not at the
// scheduler's next tick.
void GiveWayToAll();

// Confines it to every second one of its cores, and the next thread that calls this to the others.
// Later calls do nothing. Linux wakes a thread on the core of its waker unless another is idle, and
// so can leave all of them queuing on one for 100 ms, while one that gives way has the other.
void KeepApart();

}  // namespace driftless::server
