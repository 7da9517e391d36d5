#include "client/report/error_plot.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_format.h"
#include "client/report/canvas.h"
#include "core/geometry/gates.h"

namespace driftless {
namespace {

constexpr size_t kMostPlotRows = 12;
constexpr int kPlotWidth = 1450;
constexpr int kPlotRowHeight = 250;
constexpr double kErrorShare = 0.62;
constexpr Pen kBoundPen{kFaintInk, 1.2};

// Points of (seconds, value), with NaN for a gap.
using Curve = std::vector<Canvas::Point>;

// Axes from zero to `top` and from zero to `seconds`.
class Chart {
 public:
  Chart(Canvas& canvas, const Canvas::Point& cell, double cell_width, double seconds, double top,
        const std::string& title)
      : canvas_(canvas),
        corner_(cell + Canvas::Point(64, 44)),
        size_(cell_width - 88, kPlotRowHeight - 76),
        seconds_(seconds),
        top_(top) {
    canvas.Clip(cell, {cell_width, kPlotRowHeight});
    canvas.Text(corner_ - Canvas::Point(0, 18), title, {.size = 15, .bold = true});
    const Pen grid{Colour{0xe3e7ec}, 1};
    const double value_step = RoundStep(top / 2.5);
    for (int i = 0; i * value_step <= top; ++i) {
      const Canvas::Point left = ToPixel({0, i * value_step});
      canvas.Line(left, left + Canvas::Point(size_.x(), 0), grid);
      canvas.Text(left - Canvas::Point(8, 0), absl::StrFormat("%g", i * value_step),
                  {.size = 13, .colour = kFaintInk, .anchor = 1});
    }
    const double time_step = RoundStep(seconds / 4);
    for (int i = 0; i * time_step <= seconds; ++i) {
      const Canvas::Point foot = ToPixel({i * time_step, 0});
      canvas.Line(foot, foot - Canvas::Point(0, size_.y()), grid);
      canvas.Text(foot + Canvas::Point(0, 15), absl::StrFormat("%g s", i * time_step),
                  {.size = 13, .colour = kFaintInk, .anchor = 0.5});
    }
    canvas.Clip(corner_, size_);
  }

  void Draw(Curve curve, const Pen& pen) {
    for (Canvas::Point& point : curve) point = ToPixel(point);
    canvas_.Line(curve, pen);
  }

 private:
  Canvas::Point ToPixel(const Canvas::Point& point) const {
    const double height = std::min(point.y() / top_, 2.0);
    return corner_ + size_.cwiseProduct(Canvas::Point(point.x() / seconds_, 1 - height));
  }

  Canvas& canvas_;
  Canvas::Point corner_;
  Canvas::Point size_;
  double seconds_;
  double top_;
};

// High enough for nearly all of a curve, so that one spike does not flatten the rest.
double TopFor(const Curve& curve) {
  std::vector<double> values = {0};
  for (const Canvas::Point& point : curve) {
    if (std::isfinite(point.y())) values.push_back(point.y());
  }
  std::ranges::sort(values);
  return 1.2 * values[values.size() * 98 / 100];
}

void DrawErrorRow(Canvas& canvas, size_t row, const ErrorSeries& series, double truth_sigma) {
  Curve errors;
  Curve bounds;
  Curve indices;
  for (const TruthMatch& match : series.live) {
    const double time = match.time - series.live.front().time;
    const double gap = match.tracking ? 0 : std::numeric_limits<double>::quiet_NaN();
    const double sigma =
        std::hypot(MajorSigma(match.estimate.covariance.topLeftCorner<2, 2>()), truth_sigma);
    errors.emplace_back(time, gap + match.error().norm());
    bounds.emplace_back(time, gap + std::sqrt(kEllipse95) * sigma);
    indices.emplace_back(time, gap + match.Nees(truth_sigma) / kEllipse95);
  }
  constexpr double kLeastTop = 1e-3;
  const double seconds = std::max(1.0, errors.empty() ? 0 : errors.back().x());
  const Pen pen{SeriesColour(row), 1.6};
  const double split = kErrorShare * kPlotWidth;
  const double y = row * kPlotRowHeight;

  Chart error(
      canvas, {0, y}, split, seconds, std::max({TopFor(errors), TopFor(bounds), kLeastTop}),
      series.vehicle + ": live error in metres, and in grey the longer radius of the 95% ellipse");
  error.Draw(bounds, kBoundPen);
  error.Draw(errors, pen);

  Chart index(canvas, {split, y}, kPlotWidth - split, seconds, std::max(TopFor(indices), 1.5),
              "consistency index: honest under 1");
  index.Draw({{0, 1}, {seconds, 1}}, kBoundPen);
  index.Draw(indices, pen);
}

}  // namespace

absl::Status WriteErrorPlot(const std::string& path, std::span<const ErrorSeries> series,
                            double truth_sigma) {
  const size_t rows = std::min(series.size(), kMostPlotRows);
  Canvas canvas(kPlotWidth, static_cast<int>(std::max<size_t>(rows, 1)) * kPlotRowHeight);
  for (size_t row = 0; row < rows; ++row) DrawErrorRow(canvas, row, series[row], truth_sigma);
  return canvas.WritePng(path);
}

}  // namespace driftless
