#pragma once

#include <malloc.h>

namespace driftless {

// What the process has allocated and not freed.
inline double HeapBytes() { return mallinfo2().uordblks + mallinfo2().hblkhd; }

}  // namespace driftless
