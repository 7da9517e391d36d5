// How the server program uses jemalloc. The benchmarks do the same.
#pragma once

namespace driftless::server {

// What the process has allocated and not freed.
double HeapBytes();

// Gives unused memory back to the system, if there is more of it than is in use. Nothing else does,
// since that breaks up huge pages.
void TrimHeap();
// However little there is.
void PurgeHeap();

}  // namespace driftless::server
