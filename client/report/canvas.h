// Drawing in pixels, with y down, onto a PNG.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "absl/status/status.h"

namespace driftless {

struct Colour {
  // As 0xRRGGBB.
  uint32_t rgb = 0;
  double alpha = 1;

  Colour Faded(double share) const { return {rgb, alpha * share}; }
};

inline constexpr Colour kInk{0x22272e};
inline constexpr Colour kFaintInk{0x6b7480};
inline constexpr Colour kPaper{0xffffff};

// Colours that stay apart for most colour-blind readers. They repeat after a few.
Colour SeriesColour(size_t index);

// The greatest of 1, 2 or 5 times a power of ten that is at most `limit`.
double RoundStep(double limit);

struct Pen {
  Colour colour;
  double width = 1;
  bool dashed = false;
};

struct Font {
  double size = 15;
  Colour colour = kInk;
  bool bold = false;
  // The share of the text's width that lies left of its position.
  double anchor = 0;
};

class Canvas {
 public:
  using Point = Eigen::Vector2d;

  Canvas(int width, int height);
  ~Canvas();

  // Until the next call, draws only inside this rectangle.
  void Clip(const Point& corner, const Point& size);

  void Box(const Point& corner, const Point& size, Colour fill);
  // Breaks at points that are not finite.
  void Line(std::span<const Point> points, const Pen& pen);
  void Line(const Point& from, const Point& to, const Pen& pen);
  void Polygon(std::span<const Point> points, Colour fill, const Pen& outline);
  void Dot(const Point& centre, double radius, Colour fill, const Pen& outline = {.width = 0});
  // `at` is level with the middle of the text.
  void Text(const Point& at, const std::string& text, const Font& font);
  double TextWidth(const std::string& text, const Font& font);
  // Sets the pixels from `corner` on to rows of 0xRRGGBB, each `width` long.
  void Pixels(const Eigen::Vector2i& corner, int width, std::span<const uint32_t> rgb);

  absl::Status WritePng(const std::string& path);

 private:
  struct Surface;
  std::unique_ptr<Surface> surface_;
};

}  // namespace driftless
