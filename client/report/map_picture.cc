#include "client/report/map_picture.h"

#include <algorithm>
#include <array>
#include <functional>

#include "absl/strings/str_format.h"
#include "client/report/canvas.h"
#include "client/report/map_view.h"
#include "client/report/scores.h"
#include "core/geometry/gates.h"

namespace driftless {
namespace {

using Pixel = Canvas::Point;

constexpr int kLongestMapSide = 1200;
constexpr int kLegendWidth = 250;
constexpr double kLegendInset = 22;
constexpr double kLegendRow = 27;
constexpr double kSampleWidth = 34;

constexpr Colour kRoadColour{0xc4cad3};
constexpr Colour kLandmarkColour{0xb8860b};
constexpr Pen kTruthPen{kInk, 1};

Pen CorrectedPen(Colour colour) { return {colour, 2.2}; }
Pen UncorrectedPen(Colour colour) { return {colour.Faded(0.6), 1.3, true}; }

void DrawLandmark(Canvas& canvas, const Pixel& at) {
  canvas.Dot(at, 2.8, kLandmarkColour, {kPaper, 0.8});
}

void DrawStart(Canvas& canvas, const Pixel& at, Colour colour) {
  canvas.Dot(at, 5, kPaper, {colour, 2.5});
}

void DrawStation(Canvas& canvas, const Pixel& at, double yaw) {
  const Eigen::Matrix2d turn = Rotation(-yaw);
  canvas.Polygon(std::array<Pixel, 3>{at + turn * Pixel(12, 0), at + turn * Pixel(-7, 8),
                                      at + turn * Pixel(-7, -8)},
                 kInk, {kPaper, 1.5});
}

// `axes` carries the unit circle onto the ellipse.
void DrawEllipse(Canvas& canvas, const Pixel& centre, const Eigen::Matrix2d& axes, Colour colour) {
  constexpr int kSides = 48;
  std::array<Pixel, kSides> outline;
  for (int i = 0; i < kSides; ++i)
    outline[i] = centre + axes * Rotation(2 * kPi * i / kSides).col(0);
  canvas.Polygon(outline, colour.Faded(0.12), {colour.Faded(0.7), 1});
}

void DrawEllipses(Canvas& canvas, const MapView& view, const std::vector<UncertainPoint>& ellipses,
                  Colour colour) {
  constexpr double kLeastGap = 36;
  const double scale = std::sqrt(kEllipse95) * view.pixels_per_metre;
  Pixel last = Pixel::Constant(-1e9);
  for (const auto& [mean, covariance] : ellipses) {
    // The Cholesky factor, with y turned down.
    const double a = std::sqrt(covariance(0, 0));
    const double b = covariance(0, 1) / a;
    Eigen::Matrix2d axes;
    axes << a, 0, -b, -std::sqrt(covariance(1, 1) - b * b);
    axes *= scale;
    const Pixel centre = view.ToPixel(mean);
    if (!axes.allFinite() || !((centre - last).norm() >= std::max(kLeastGap, axes.norm())))
      continue;
    DrawEllipse(canvas, centre, axes, colour);
    last = centre;
  }
}

void DrawMap(Canvas& canvas, const MapView& view, const MapPicture& picture) {
  canvas.Pixels({0, 0}, view.size.x(), OccupancyPixels(picture.occupancy, view));
  for (const MapPicture::Road& road : picture.roads) {
    if (!std::isfinite(road.width)) continue;
    canvas.Line(view.ToPixels(road.points),
                {kRoadColour,
                 std::clamp<double>(road.width * view.pixels_per_metre, 1.5, kLongestMapSide)});
  }
  for (const Eigen::Vector2d& landmark : picture.landmarks) {
    const Pixel at = view.ToPixel(landmark);
    if (at.cwiseAbs().maxCoeff() <= kLongestMapSide) DrawLandmark(canvas, at);
  }
  for (size_t i = 0; i < picture.vehicles.size(); ++i) {
    canvas.Line(view.ToPixels(picture.vehicles[i].uncorrected), UncorrectedPen(SeriesColour(i)));
    DrawEllipses(canvas, view, picture.vehicles[i].ellipses, SeriesColour(i));
  }
  for (size_t i = 0; i < picture.vehicles.size(); ++i) {
    canvas.Line(view.ToPixels(picture.vehicles[i].corrected), CorrectedPen(SeriesColour(i)));
  }
  for (const MapPicture::Vehicle& vehicle : picture.vehicles)
    canvas.Line(view.ToPixels(vehicle.truth), kTruthPen);
  for (size_t i = 0; i < picture.vehicles.size(); ++i) {
    const MapPicture::Line& path = picture.vehicles[i].corrected;
    if (path.empty()) continue;
    DrawStart(canvas, view.ToPixel(path.front()), SeriesColour(i));
    canvas.Dot(view.ToPixel(path.back()), 5, SeriesColour(i), {kPaper, 1.5});
  }
  for (const MapPicture::Station& station : picture.stations) {
    const Pixel at = view.ToPixel(station.pose.position());
    DrawStation(canvas, at, station.pose.yaw);
    const Font font{.size = 13, .bold = true};
    canvas.Box(at + Pixel(13, -25), {canvas.TextWidth(station.name, font) + 8, 18},
               kPaper.Faded(0.85));
    canvas.Text(at + Pixel(17, -16), station.name, font);
  }
}

class Legend {
 public:
  Legend(Canvas& canvas, double left)
      : canvas_(canvas), at_(left + kLegendInset, 1.2 * kLegendInset) {}

  void Title(const std::string& title) {
    canvas_.Text(at_, title, Fitted(title, {.size = 20, .bold = true}, 0));
    at_.y() += 1.6 * kLegendRow;
  }

  // `sample` draws about the point that it is given.
  void Row(const std::string& label, const std::function<void(const Pixel&)>& sample) {
    constexpr double kIndent = kSampleWidth + 12;
    sample(at_ + Pixel(kSampleWidth / 2, 0));
    canvas_.Text(at_ + Pixel(kIndent, 0), label, Fitted(label, {}, kIndent));
    at_.y() += kLegendRow;
  }

  void LineRow(const std::string& label, const Pen& pen) {
    const Pixel half((kSampleWidth - pen.width) / 2, 0);
    Row(label, [&](const Pixel& at) { canvas_.Line(at - half, at + half, pen); });
  }

  void Gap() { at_.y() += kLegendRow / 2; }
  int RowsAbove(double y) const { return static_cast<int>((y - at_.y()) / kLegendRow); }

 private:
  Font Fitted(const std::string& text, Font font, double indent) {
    const double room = kLegendWidth - 1.5 * kLegendInset - indent;
    font.size *= std::clamp(room / std::max(1.0, canvas_.TextWidth(text, font)), 0.6, 1.0);
    return font;
  }

  Canvas& canvas_;
  Pixel at_;
};

void DrawLegend(Canvas& canvas, const MapView& view, const MapPicture& picture) {
  Legend legend(canvas, view.size.x());
  if (!picture.title.empty()) legend.Title(picture.title);
  const auto any = [&](auto part) {
    return std::ranges::any_of(picture.vehicles,
                               [&](const MapPicture::Vehicle& v) { return !(v.*part).empty(); });
  };
  const bool corrected = any(&MapPicture::Vehicle::corrected);
  const Colour key = picture.vehicles.size() == 1 ? SeriesColour(0) : kFaintInk;
  if (corrected) legend.LineRow("corrected", CorrectedPen(key));
  if (any(&MapPicture::Vehicle::uncorrected)) legend.LineRow("uncorrected", UncorrectedPen(key));
  if (any(&MapPicture::Vehicle::truth)) legend.LineRow("truth", kTruthPen);
  if (any(&MapPicture::Vehicle::ellipses)) {
    legend.Row("95% ellipse", [&](const Pixel& at) {
      DrawEllipse(canvas, at, Eigen::Vector2d(15, 8).asDiagonal(), key);
    });
  }
  if (corrected) legend.Row("start", [&](const Pixel& at) { DrawStart(canvas, at, key); });
  if (!picture.stations.empty())
    legend.Row("roadside sensor", [&](const Pixel& at) { DrawStation(canvas, at, 0); });
  if (!picture.landmarks.empty())
    legend.Row("landmark", [&](const Pixel& at) { DrawLandmark(canvas, at); });
  if (!picture.roads.empty()) legend.LineRow("road", {kRoadColour, 9});

  legend.Gap();
  const size_t room = std::max(1, legend.RowsAbove(view.size.y() - 2 * kLegendRow));
  const size_t listed = picture.vehicles.size() <= room ? picture.vehicles.size() : room - 1;
  for (size_t i = 0; i < listed; ++i)
    legend.LineRow(picture.vehicles[i].name, {SeriesColour(i), 5});
  if (listed < picture.vehicles.size()) {
    legend.Row(absl::StrFormat("and %d more", picture.vehicles.size() - listed),
               [](const Pixel&) {});
  }
}

void DrawScaleBar(Canvas& canvas, const MapView& view) {
  const double metres = RoundStep((kLegendWidth - 2 * kLegendInset) / view.pixels_per_metre);
  const Pixel left(view.size.x() + kLegendInset, view.size.y() - kLegendInset);
  const Pixel right = left + Pixel(metres * view.pixels_per_metre, 0);
  const Pixel tick(0, -7);
  canvas.Line(std::array<Pixel, 4>{left + tick, left, right, right + tick}, {kInk, 1.5});
  canvas.Text(
      (left + right) / 2 + 2 * tick,
      metres < 1000 ? absl::StrFormat("%g m", metres) : absl::StrFormat("%g km", metres / 1000),
      {.size = 14, .anchor = 0.5});
}

}  // namespace

absl::Status WriteMapPicture(const std::string& path, const MapPicture& picture) {
  const MapView view = MapView::Framing(picture, kLongestMapSide);
  Canvas canvas(view.size.x() + kLegendWidth, view.size.y());
  DrawLegend(canvas, view, picture);
  DrawScaleBar(canvas, view);
  canvas.Clip({0, 0}, view.size.cast<double>());
  DrawMap(canvas, view, picture);
  return canvas.WritePng(path);
}

}  // namespace driftless
