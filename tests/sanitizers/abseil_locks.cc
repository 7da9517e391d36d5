// Debian's Abseil is built without ThreadSanitizer, which so cannot see its locks. These stand in
// for the library's functions, call them, and say what they did.
#include <dlfcn.h>
#include <sanitizer/tsan_interface.h>

#include "absl/synchronization/mutex.h"

namespace {

// Calls the library's own version of the function that is being defined.
template <typename Result, typename... Arguments>
Result CallLibrary(void*& function, void* here, Arguments... arguments) {
  if (Dl_info info; function == nullptr && dladdr(here, &info) != 0)
    function = dlsym(RTLD_NEXT, info.dli_sname);
  return reinterpret_cast<Result (*)(Arguments...)>(function)(arguments...);
}

[[gnu::noinline]] void* Here() { return __builtin_return_address(0); }

// For a call that returns with the lock.
class Reacquires {
 public:
  explicit Reacquires(absl::Mutex* mutex) : mutex_(mutex) {}
  ~Reacquires() { __tsan_acquire(mutex_); }

 private:
  absl::Mutex* mutex_;
};

}  // namespace

#define FORWARD(Result, ...)       \
  static void* function = nullptr; \
  return CallLibrary<Result>(function, Here(), __VA_ARGS__)

void absl::Mutex::Lock() {
  const Reacquires note(this);
  FORWARD(void, this);
}

void absl::Mutex::ReaderLock() {
  const Reacquires note(this);
  FORWARD(void, this);
}

bool absl::Mutex::TryLock() {
  const Reacquires note(this);
  FORWARD(bool, this);
}

void absl::Mutex::LockWhen(const Condition& cond) {
  const Reacquires note(this);
  FORWARD(void, this, &cond);
}

bool absl::Mutex::LockWhenWithTimeout(const Condition& cond, Duration timeout) {
  const Reacquires note(this);
  FORWARD(bool, this, &cond, timeout);
}

void absl::Mutex::Await(const Condition& cond) {
  __tsan_release(this);
  const Reacquires note(this);
  FORWARD(void, this, &cond);
}

bool absl::Mutex::AwaitWithTimeout(const Condition& cond, Duration timeout) {
  __tsan_release(this);
  const Reacquires note(this);
  FORWARD(bool, this, &cond, timeout);
}

void absl::Mutex::Unlock() {
  __tsan_release(this);
  FORWARD(void, this);
}

void absl::Mutex::ReaderUnlock() {
  __tsan_release(this);
  FORWARD(void, this);
}
