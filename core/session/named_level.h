// The level that a vehicle has named, on its way to the map and back.
#pragma once

#include <optional>
#include <utility>

namespace driftless {

class NamedLevel {
 public:
  // Returns whether it is another than the vehicle named last.
  bool Note(int level) {
    is_waiting_ = true;
    return std::exchange(level_, level) != level;
  }

  // For a new anchor: the level, if it has been named since the last.
  std::optional<int> Take(int anchor) {
    if (!std::exchange(is_waiting_, false)) return std::nullopt;
    taken_at_ = anchor;
    return level_;
  }

  // The level, if it was named after this anchor.
  std::optional<int> Since(int anchor) const {
    return is_waiting_ || anchor < taken_at_ ? level_ : std::nullopt;
  }

  void Fields(auto& archive) { archive(level_, is_waiting_, taken_at_); }

 private:
  std::optional<int> level_;
  bool is_waiting_ = false;
  int taken_at_ = -1;
};

}  // namespace driftless
