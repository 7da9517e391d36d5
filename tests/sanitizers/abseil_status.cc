// Copies of a Status share a count of references, which goes up in a header and down in the
// library.
#include <atomic>
#include <cstdint>

#include "absl/status/status.h"
#include "tests/sanitizers/interpose.h"

// Only the last reference is left to the library, so that the others are seen before it deletes.
void absl::Status::UnrefNonInlined(uintptr_t rep) {
  DRIFTLESS_FIND_ORIGINAL();
  std::atomic<int32_t>& references = RepToPointer(rep)->ref;
  driftless::sanitizers::Release(&references);
  for (int32_t count = references; count > 1;) {
    if (references.compare_exchange_weak(count, count - 1)) return;
  }
  driftless::sanitizers::Acquire(&references);
  driftless::sanitizers::Forward<void>(original, rep);
}
