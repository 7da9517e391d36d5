// How the server program uses jemalloc. The benchmarks do the same.
#pragma once

namespace driftless::server {

// What the process has allocated and not freed.
double HeapBytes();

// Gives unused memory back to the system, if there is more of it than is in use. Only whole huge
// pages go: breaking one up makes what is left in it slow to reach.
void TrimHeap();
// Gives all of it back, as if the process were new.
void PurgeHeap();

}  // namespace driftless::server
