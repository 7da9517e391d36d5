// Debian's libraries are built without ThreadSanitizer, which so cannot see how they order threads.
// A function that a program defines takes the place of the library's, even inside the library. The
// ones in this folder call the original, and tell the sanitizer of the order that it guarantees.
#pragma once

#include <dlfcn.h>
#include <sanitizer/tsan_interface.h>

#include <cstdlib>

namespace driftless::sanitizers {

// What this thread has done so far happens before whatever follows a later Acquire of `key`.
inline void Release(const void* key) { __tsan_release(const_cast<void*>(key)); }
inline void Acquire(const void* key) { __tsan_acquire(const_cast<void*>(key)); }

// The library's own version of the function that calls this.
[[gnu::noinline]] inline void* FindOriginal() {
  Dl_info caller;
  if (dladdr(__builtin_return_address(0), &caller) == 0 || caller.dli_sname == nullptr) abort();
  return dlsym(RTLD_NEXT, caller.dli_sname);
}

template <typename Result, typename... Arguments>
Result Forward(void* function, Arguments... arguments) {
  return reinterpret_cast<Result (*)(Arguments...)>(function)(arguments...);
}

}  // namespace driftless::sanitizers

// Declares `original`, for Forward. A method takes `this` first, and a reference is given as a
// pointer. The variable has no guard, because the sanitizer would take that for an order between
// all callers.
#define DRIFTLESS_FIND_ORIGINAL()  \
  static void* original = nullptr; \
  if (original == nullptr) original = ::driftless::sanitizers::FindOriginal()
