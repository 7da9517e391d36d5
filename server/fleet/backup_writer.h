// Writes a map to a file as if it had just been folded, with all its sessions ended. So the file
// holds the solution, and importing it solves nothing. The map itself is left as it was.
#pragma once

#include <deque>
#include <memory>
#include <string>

#include "server/history/solution.h"
#include "server/maps/map_context.h"

namespace driftless::server {

class BackupWriter {
 public:
  // On the map's strand. The file holds the map as it is now.
  static absl::StatusOr<BackupWriter> Begin(MapContext& map, bool with_history);

  // Anywhere, and it may block. Empty at the end of the file.
  absl::StatusOr<std::string> Next();

 private:
  // Records to be read from the store, or with `bytes` one that is at hand.
  struct Run {
    Table table{};
    int64_t first = 0;
    int64_t end = 0;
    Bytes bytes;
  };

  void Add(Table table, int64_t key, Bytes bytes) {
    runs_.push_back({table, key, key + 1, std::move(bytes)});
  }
  void Add(Table table, int64_t key, std::string bytes) {
    Add(table, key, std::make_shared<std::string>(std::move(bytes)));
  }
  void AddHistory(MapContext& map, const Solution& solution, MapHead& head);

  std::shared_ptr<RecordReader> reader_;
  std::shared_ptr<int> history_in_use_;
  std::deque<Run> runs_;
  int64_t frames_ = 0;
  std::string buffer_;
  size_t sent_ = 0;
};

}  // namespace driftless::server
