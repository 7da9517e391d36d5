// Gets a session the revision that it is to localize in. On the map's own server that is at hand.
// Another replica has to read it from the store, and the session goes on as it was meanwhile.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "absl/synchronization/mutex.h"
#include "server/runtime/host.h"
#include "server/sessions/link.h"

namespace driftless::server {

// Thread-safe.
class RevisionLoader : public std::enable_shared_from_this<RevisionLoader> {
 public:
  struct Loaded {
    Edition edition;
    // Null unless the map is frozen.
    std::shared_ptr<const Revision> revision;
  };
  using Done = std::function<void(const absl::Status&)>;

  explicit RevisionLoader(const Host& host) : host_(host) {}

  // Calls `done`, on any thread, unless it has this edition already or is busy with another.
  void Load(const Edition& edition, const Done& done);
  // The newest. Empty until there is one.
  std::optional<Loaded> loaded() const;
  // That this server has met in the map's tiles.
  std::string damage() const;

 private:
  void Finish(const Edition& edition, const absl::StatusOr<std::shared_ptr<const Revision>>& result,
              const Done& done);

  const Host& host_;
  mutable absl::Mutex mutex_;
  std::shared_ptr<RevisionCache> cache_ ABSL_GUARDED_BY(mutex_);
  std::optional<Loaded> loaded_ ABSL_GUARDED_BY(mutex_);
  // Nothing is begun before this time: never while it is busy, and not at once after a failure.
  absl::Time next_try_ ABSL_GUARDED_BY(mutex_) = absl::InfinitePast();
};

}  // namespace driftless::server
