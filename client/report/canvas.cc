#include "client/report/canvas.h"

#include <cairo.h>

#include <array>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "client/formats/text.h"
#include "client/formats/writers.h"
#include "core/geometry/pose2.h"

namespace driftless {

struct Canvas::Surface {
  Surface(int width, int height)
      : image(cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height)),
        cairo(cairo_create(image)) {}
  Surface(const Surface&) = delete;
  Surface& operator=(const Surface&) = delete;
  ~Surface() {
    cairo_destroy(cairo);
    cairo_surface_destroy(image);
  }

  void Use(Colour colour) const {
    const auto channel = [&](int shift) { return ((colour.rgb >> shift) & 0xff) / 255.0; };
    cairo_set_source_rgba(cairo, channel(16), channel(8), channel(0), colour.alpha);
  }

  void Use(const Font& font) const {
    Use(font.colour);
    cairo_select_font_face(cairo, "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                           font.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(cairo, font.size);
  }

  // Leaves out points that could not be told from the last, which are most of a long path's.
  void Trace(std::span<const Point> points) const {
    // Cairo's coordinates overflow at eight million.
    constexpr double kFarthest = 1e6;
    const Point* last = nullptr;
    for (const Point& point : points) {
      if (!point.allFinite() || point.cwiseAbs().maxCoeff() > kFarthest) {
        cairo_new_sub_path(cairo);
      } else if (last == nullptr || &point == &points.back() || (point - *last).squaredNorm() > 1) {
        cairo_line_to(cairo, point.x(), point.y());
        last = &point;
      }
    }
  }

  void Stroke(const Pen& pen) const {
    const std::array<double, 2> dashes = {3 * pen.width, 3.5 * pen.width};
    Use(pen.colour);
    cairo_set_line_width(cairo, pen.width);
    cairo_set_dash(cairo, dashes.data(), pen.dashed ? dashes.size() : 0, 0);
    cairo_stroke(cairo);
  }

  void FillAndStroke(Colour fill, const Pen& outline) const {
    Use(fill);
    cairo_fill_preserve(cairo);
    Stroke(outline);
  }

  cairo_surface_t* image;
  cairo_t* cairo;
};

Colour SeriesColour(size_t index) {
  // From Okabe and Ito's palette, with a violet and a brown.
  constexpr std::array<uint32_t, 8> kPalette = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7,
                                                0xe69f00, 0x56b4e9, 0x6a4fb3, 0x8c613c};
  return {kPalette[index % kPalette.size()]};
}

double RoundStep(double limit) {
  const double power = std::pow(10.0, std::floor(std::log10(limit)));
  return power * (limit >= 5 * power ? 5 : limit >= 2 * power ? 2 : 1);
}

Canvas::Canvas(int width, int height) : surface_(std::make_unique<Surface>(width, height)) {
  cairo_set_line_cap(surface_->cairo, CAIRO_LINE_CAP_ROUND);
  cairo_set_line_join(surface_->cairo, CAIRO_LINE_JOIN_ROUND);
  Box({0, 0}, {width, height}, kPaper);
}

Canvas::~Canvas() = default;

void Canvas::Clip(const Point& corner, const Point& size) {
  cairo_reset_clip(surface_->cairo);
  cairo_rectangle(surface_->cairo, corner.x(), corner.y(), size.x(), size.y());
  cairo_clip(surface_->cairo);
}

void Canvas::Box(const Point& corner, const Point& size, Colour fill) {
  surface_->Use(fill);
  cairo_rectangle(surface_->cairo, corner.x(), corner.y(), size.x(), size.y());
  cairo_fill(surface_->cairo);
}

void Canvas::Line(std::span<const Point> points, const Pen& pen) {
  surface_->Trace(points);
  surface_->Stroke(pen);
}

void Canvas::Line(const Point& from, const Point& to, const Pen& pen) {
  Line(std::array{from, to}, pen);
}

void Canvas::Polygon(std::span<const Point> points, Colour fill, const Pen& outline) {
  surface_->Trace(points);
  cairo_close_path(surface_->cairo);
  surface_->FillAndStroke(fill, outline);
}

void Canvas::Dot(const Point& centre, double radius, Colour fill, const Pen& outline) {
  if (!centre.allFinite()) return;
  cairo_new_path(surface_->cairo);
  cairo_arc(surface_->cairo, centre.x(), centre.y(), radius, 0, 2 * kPi);
  surface_->FillAndStroke(fill, outline);
}

double Canvas::TextWidth(const std::string& text, const Font& font) {
  surface_->Use(font);
  cairo_text_extents_t extents;
  cairo_text_extents(surface_->cairo, Printable(text).c_str(), &extents);
  return extents.x_advance;
}

void Canvas::Text(const Point& at, const std::string& text, const Font& font) {
  // From the baseline to the middle of a capital, as a share of the font's size.
  constexpr double kHalfCapital = 0.36;
  if (!at.allFinite()) return;
  const double width = TextWidth(text, font);
  cairo_move_to(surface_->cairo, at.x() - font.anchor * width, at.y() + kHalfCapital * font.size);
  cairo_show_text(surface_->cairo, Printable(text).c_str());
  cairo_new_path(surface_->cairo);
}

void Canvas::Pixels(const Eigen::Vector2i& corner, int width, std::span<const uint32_t> rgb) {
  const int height = static_cast<int>(rgb.size()) / width;
  cairo_surface_t* patch = cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height);
  if (unsigned char* data = cairo_image_surface_get_data(patch)) {
    for (int row = 0; row < height; ++row) {
      std::memcpy(data + row * cairo_image_surface_get_stride(patch), &rgb[row * width],
                  width * sizeof(uint32_t));
    }
    cairo_surface_mark_dirty(patch);
  }
  cairo_set_source_surface(surface_->cairo, patch, corner.x(), corner.y());
  cairo_paint(surface_->cairo);
  cairo_surface_destroy(patch);
}

absl::Status Canvas::WritePng(const std::string& path) {
  const auto append = [](void* bytes, const unsigned char* data, unsigned size) {
    static_cast<std::string*>(bytes)->append(reinterpret_cast<const char*>(data), size);
    return CAIRO_STATUS_SUCCESS;
  };
  std::string png;
  cairo_status_t status = cairo_status(surface_->cairo);
  if (status == CAIRO_STATUS_SUCCESS)
    status = cairo_surface_write_to_png_stream(surface_->image, append, &png);
  if (status == CAIRO_STATUS_SUCCESS) return WriteFile(path, png);
  return absl::InternalError(
      absl::StrCat("cannot draw ", path, ": ", cairo_status_to_string(status)));
}

}  // namespace driftless
