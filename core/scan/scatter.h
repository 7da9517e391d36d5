// The line that best fits a few points.
#pragma once

#include <cmath>

namespace driftless {

// Give it offsets from a point nearby, so that floats are precise enough.
class Scatter {
 public:
  struct Line {
    float x = 0;
    float y = 0;
    // A unit normal, of either sign.
    float nx = 1;
    float ny = 0;
    // The points' variances.
    float along = 0;
    float across = 0;
  };

  void Add(float x, float y, float weight = 1) {
    weight_ += weight;
    x_ += weight * x;
    y_ += weight * y;
    xx_ += weight * x * x;
    xy_ += weight * x * y;
    yy_ += weight * y * y;
  }

  // Needs some weight.
  Line Fit() const {
    const float share = 1 / weight_;
    Line line{.x = x_ * share, .y = y_ * share};
    const float xx = xx_ * share - line.x * line.x;
    const float xy = xy_ * share - line.x * line.y;
    const float yy = yy_ * share - line.y * line.y;
    const float half_gap = (xx - yy) / 2;
    const float radius = std::sqrt(half_gap * half_gap + xy * xy);
    line.along = (xx + yy) / 2 + radius;
    line.across = (xx + yy) / 2 - radius;
    const float nx = half_gap > 0 ? -xy : radius - half_gap;
    const float ny = half_gap > 0 ? radius + half_gap : -xy;
    const float length = std::sqrt(nx * nx + ny * ny);
    if (length > 1e-12F) {
      line.nx = nx / length;
      line.ny = ny / length;
    }
    return line;
  }

 private:
  float weight_ = 0;
  float x_ = 0;
  float y_ = 0;
  float xx_ = 0;
  float xy_ = 0;
  float yy_ = 0;
};

}  // namespace driftless
