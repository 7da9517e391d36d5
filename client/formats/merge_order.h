// Where an item belongs when streams are merged by time and none of them may be reordered.
#pragma once

#include <algorithm>
#include <limits>
#include <span>

namespace driftless {

// The `previous` of a stream's first item.
inline constexpr double kBeforeAnyTime = -std::numeric_limits<double>::infinity();

// The time at which to send the item stamped `current`, given what this returned for the item
// before and the stamps of some that follow. That is its own stamp, unless the stream then goes
// back to where it was: such an item is sent at once, so that it holds nothing back.
inline double MergeTime(double previous, double current, std::span<const double> later) {
  // Clocks that are merely untidy step back by less than this many seconds.
  constexpr double kLongestStepBack = 3;
  const auto returns = [&](double time) {
    return time >= previous - kLongestStepBack && time < current - kLongestStepBack;
  };
  // Either side of the step could be the wild one: it is the side with fewer items.
  const auto ahead = 1 + (std::ranges::find_if(later, returns) - later.begin());
  const auto behind = std::ranges::count_if(later, returns);
  // With nothing before to go by, a tie counts only if nothing after tells against it.
  const bool wild = behind > ahead || (behind == ahead &&
                                       (previous != kBeforeAnyTime || behind == std::ssize(later)));
  return wild ? previous : std::max(previous, current);
}

// With one item to look ahead. `next` is `current` if there is none.
inline double MergeTime(double previous, double current, double next) {
  return MergeTime(previous, current, {&next, 1});
}

}  // namespace driftless
