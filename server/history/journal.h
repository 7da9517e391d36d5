// Every event that a map's mappers were given, in order. Records are only ever added at its end and
// deleted at its start.
#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "core/mapping/map_event.h"
#include "server/history/map_head.h"
#include "server/store/record_writer.h"

namespace driftless::server {

// It keeps the head's journal length, and adds to the live segment's bytes. Not thread-safe.
class Journal {
 public:
  Journal(MapHead* head, RecordWriter* writer) : head_(*head), writer_(*writer) {}

  // Returns the event's size.
  size_t Append(const MapEvent& event);
  // Ends the record in progress, and returns the journal's length.
  int64_t Seal();
  size_t unsealed_bytes() const { return unsealed_.size(); }

 private:
  MapHead& head_;
  RecordWriter& writer_;
  std::string unsealed_;
};

// Visits the events of the records from `first` until `end`, and returns their size. Thread-safe.
absl::StatusOr<int64_t> ReadJournal(RecordReader& reader, int64_t first, int64_t end,
                                    absl::FunctionRef<void(const MapEvent&)> visit);

}  // namespace driftless::server
