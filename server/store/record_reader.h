// Reads one map's records, those on their way to the store too, and remembers any damage.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/synchronization/mutex.h"
#include "server/ops/telemetry.h"
#include "server/store/store.h"

namespace driftless::server {

// Thread-safe. Reads may block.
class RecordReader {
 public:
  RecordReader(Store* store, Telemetry* telemetry, int64_t map)
      : store_(*store), telemetry_(*telemetry), map_(map) {}

  // For a record that should exist: DataLoss if it does not, and NotFound if it has expired.
  absl::StatusOr<Bytes> Read(Table table, int64_t key);
  // Every stored record of a table, in order.
  absl::Status ForEach(Table table, absl::FunctionRef<absl::Status(const Record&)> visit);

  // Makes a record that never changes readable for as long as someone holds the bytes that this
  // returns. They are those that it expects already, if any.
  Bytes Expect(const Record& record);
  // The records before `key` are being deleted.
  void ExpireBefore(Table table, int64_t key);

  // Logs and counts the damage, once, and returns it as DataLoss.
  absl::Status Damaged(Table table, int64_t key, absl::string_view what = "cannot be read");
  // What a session's server has met, which may be this one.
  void NoteDamage(const std::string& description);
  // The table's records have been made again.
  void Repaired(Table table);
  // Of one damaged record. Empty if none is known.
  std::string damage(std::optional<Table> only = std::nullopt) const;

 private:
  using Place = std::pair<Table, int64_t>;

  void Remember(const Place& place, const std::string& description);

  Store& store_;
  Telemetry& telemetry_;
  const int64_t map_;

  mutable absl::Mutex mutex_;
  std::map<Place, std::weak_ptr<const std::string>> expected_ ABSL_GUARDED_BY(mutex_);
  size_t prune_at_ ABSL_GUARDED_BY(mutex_) = 0;
  std::map<Table, int64_t> first_kept_ ABSL_GUARDED_BY(mutex_);
  std::map<Place, std::string> damage_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace driftless::server
