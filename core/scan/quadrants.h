// LPG-SLAM's fallback: the last finished map, cut into four around the vehicle and compressed. They
// hold what the live cell has since forgotten, and are unpacked only when matching fails.
#pragma once

#include <array>
#include <string>

#include "core/scan/points.h"

namespace driftless {

class Quadrants {
 public:
  // Replaces the quadrants with those of `surfels` about their frame's origin. Positions are kept
  // to a fortieth of `cell`, and out to 800 cells.
  void Store(const Surfels& surfels, float cell);

  // The quadrants' numbers, the one that lies most nearly in `direction` first.
  static std::array<int, 4> Rank(const Eigen::Vector2d& direction);

  // Appends a quadrant's surfels. Returns whether it has any.
  bool Unpack(int quadrant, Surfels& surfels) const;

  void Fields(auto& archive) { archive(unit_, packed_); }

 private:
  struct Packed {
    size_t count = 0;
    std::string bytes;

    void Fields(auto& archive) { archive(count, bytes); }
  };

  float unit_ = 0;
  // Bit 0 of a quadrant's number is set for negative x, and bit 1 for negative y.
  std::array<Packed, 4> packed_;
};

}  // namespace driftless
