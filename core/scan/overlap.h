// The evidence that a path's scans give for a placement in a map, counted in places.
//
// Points would be the wrong unit. Most of them lie on the side walls of a corridor, which fit any
// stretch of it, and the same ones come again with every scan. So each spot counts once, and the
// agreement that counts is that in the direction which the scene holds least. Even there, more of
// the same straight wall says little: every building has a corner with two of them.
#pragma once

#include <map>
#include <utility>

#include "core/scan/submap_matcher.h"

namespace driftless {

class Overlap {
 public:
  struct Evidence {
    // The places where scans and map have the same surface.
    double agreeing = 0;
    // How many of them hold the position in its weakest direction: in a corridor, the door frames.
    double holding = 0;
    // The places where one has a surface and the other saw through, in more than a passing scan.
    double conflicting = 0;

    void Fields(auto& archive) { archive(agreeing, holding, conflicting); }
  };

  // `frame_from_body` is in any frame that stays the same from call to call.
  void Add(const Comparison& comparison, const Pose2& frame_from_body, float cell);
  Evidence Total() const;

  void Fields(auto& archive) { archive(places_, side_, scans_, settled_); }

 private:
  using Key = std::pair<int64_t, int64_t>;
  struct Place {
    // In scans.
    int agreed = 0;
    int conflicted = 0;
    int last_agreed = -1;
    int last_conflicted = -1;
    // Over the agreeing points: their number, and the sum of their normals' outer products.
    int points = 0;
    Eigen::Matrix2d normals = Eigen::Matrix2d::Zero();

    void Fields(auto& archive) {
      archive(agreed, conflicted, last_agreed, last_conflicted, points, normals);
    }
  };
  struct Sums {
    double agreeing = 0;
    double conflicting = 0;
    Eigen::Matrix2d normals = Eigen::Matrix2d::Zero();

    void Fields(auto& archive) { archive(agreeing, conflicting, normals); }
  };

  Place& PlaceAt(const Eigen::Vector2d& position);
  void Count(const Key& key, const Place& place, Sums& sums) const;
  bool ContinuesAWall(const Key& key, const Place& place) const;

  std::map<Key, Place> places_;
  double side_ = 0;
  int scans_ = 0;
  // Of the places that the path has left behind.
  Sums settled_;
};

}  // namespace driftless
