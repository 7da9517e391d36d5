#include "client/report/map_picture.h"

#include <cairo.h>

#include <cstring>

#include "client/report/canvas.h"
#include "client/report/map_view.h"
#include "tests/client/scratch_folder.h"

namespace driftless {
namespace {

uint32_t PngPixel(const std::string& path, const Eigen::Vector2d& at) {
  cairo_surface_t* image = cairo_image_surface_create_from_png(path.c_str());
  uint32_t pixel = 0;
  if (at.minCoeff() >= 0 && at.x() < cairo_image_surface_get_width(image) &&
      at.y() < cairo_image_surface_get_height(image)) {
    const int offset = static_cast<int>(at.y()) * cairo_image_surface_get_stride(image) +
                       4 * static_cast<int>(at.x());
    std::memcpy(&pixel, cairo_image_surface_get_data(image) + offset, sizeof pixel);
  }
  cairo_surface_destroy(image);
  return pixel & 0xffffff;
}

TEST(MapPicture, ShowsPathsAndAThinWallWhereTheyAreWithNorthUp) {
  const Eigen::Vector2d origin(455000, 5425000);
  MapPicture picture{
      .occupancy = {origin, 0.05, 4000, 1000, std::string(4'000'000, '\0')},
      .vehicles = {{.name = "car", .corrected = {origin, origin + Eigen::Vector2d(200, 0)}}}};
  std::fill_n(picture.occupancy.cells.begin() + 800 * 4000, 4000, 100);
  const ScratchFolder folder;
  ASSERT_TRUE(WriteMapPicture(folder / "map.png", picture).ok());

  const MapView view = MapView::Framing(picture, 1200);
  const auto pixel = [&](double x, double y) {
    return view.ToPixel(origin + Eigen::Vector2d(x, y));
  };
  EXPECT_LT(pixel(100, 40).y(), pixel(100, 0).y());
  EXPECT_EQ(PngPixel(folder / "map.png", pixel(100, 0)), SeriesColour(0).rgb);
  EXPECT_LT(PngPixel(folder / "map.png", pixel(100, 40.025)), 0x400000);
  EXPECT_EQ(PngPixel(folder / "map.png", pixel(100, 20)), 0xffffff);
  EXPECT_EQ(PngPixel(folder / "map.png", pixel(100, -9)), kUnknownGround);
}

TEST(MapPicture, FramesWallsThatOnlyOneOrTwoScansHaveSeen) {
  MapPicture picture{.occupancy = {{0, 0}, 1, 40, 40, std::string(1600, '\0')},
                     .vehicles = {{.corrected = {{20, 20}}}}};
  std::fill_n(picture.occupancy.cells.begin() + 39 * 40, 40, 25);
  const MapView view = MapView::Framing(picture, 1200);
  for (const double x : {1, 39}) {
    const Eigen::Vector2d wall = view.ToPixel({x, 39.5});
    EXPECT_GE(wall.minCoeff(), 0);
    EXPECT_LT(wall.x(), view.size.x());
  }
}

TEST(MapPicture, DrawsWhatItCanOfEmptyAndBrokenInput) {
  const ScratchFolder folder;
  EXPECT_TRUE(WriteMapPicture(folder / "empty.png", {}).ok());
  const MapPicture broken{.title = "\xff\n",
                          .occupancy = {.cell_size = 1, .width = 9, .height = 9},
                          .vehicles = {{.uncorrected = {{1e300, 0}},
                                        .corrected = {{0, 0}, {9, 0}, {NAN, 1}, {INFINITY, 1}},
                                        .ellipses = {{{0, 0}, -Eigen::Matrix2d::Identity()}}}}};
  ASSERT_TRUE(WriteMapPicture(folder / "broken.png", broken).ok());
  EXPECT_EQ(PngPixel(folder / "broken.png", MapView::Framing(broken, 1200).ToPixel({4, 0})),
            SeriesColour(0).rgb);
}

}  // namespace
}  // namespace driftless
