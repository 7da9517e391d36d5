// The server program's use of jemalloc.
#pragma once

namespace driftless::server {

// Gives unused memory back to the system, if there is more of it than half of what is in use.
// Nothing else does.
void TrimHeap();

}  // namespace driftless::server
