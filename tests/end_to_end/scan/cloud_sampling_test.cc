// The client leaves out the points of a large cloud that the server would not read, so the two must
// agree on what is large.
#include <gtest/gtest.h>

#include <vector>

#include "client/cpp/compact_cloud.h"
#include "core/scan/cloud_reader.h"

namespace driftless::harness {
namespace {

TEST(LargeClouds, AreSampledFromTheSameSizeByClientAndServer) {
  for (const size_t count : {client::kUsefulPoints - 1, client::kUsefulPoints}) {
    SCOPED_TRACE(count);
    const bool whole = count < client::kUsefulPoints;
    // Only the second point is a return.
    std::vector<float> points(3 * count);
    points[3] = 5;

    Sweep sweep;
    CloudReader().Read({.points = points}, Mount{}, /*cell=*/0.1F, sweep);
    EXPECT_EQ(sweep.points.size(), whole ? 1 : 0);

    v1::PointCloud cloud;
    cloud.set_points(points.data(), points.size() * sizeof(float));
    ASSERT_TRUE(client::Compact(cloud).ok());
    EXPECT_EQ(cloud.points().size() / (3 * sizeof(int16_t)), whole ? count : (count + 1) / 2);
  }
}

}  // namespace
}  // namespace driftless::harness
