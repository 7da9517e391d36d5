// The server program's use of jemalloc.
#pragma once

namespace driftless::server {

// Gives unused memory back to the system, if there is more of it than is in use. Nothing else does,
// since that breaks up huge pages.
void TrimHeap();

}  // namespace driftless::server
