#include "core/scan/place_index.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/core/scan/plain_kernels.h"

namespace driftless {
namespace {

std::vector<PlaceDescriptor> FillIndex(PlaceIndex& index, int count) {
  plain::Inputs inputs(count);
  std::vector<PlaceDescriptor> places(count);
  for (int label = 0; label < count; ++label) {
    std::ranges::copy(inputs.Floats(places[label].size(), 0, 1), places[label].begin());
    index.Add(places[label], label);
  }
  return places;
}

bool AnyLabel(int /*label*/) { return true; }

TEST(PlaceIndex, FindsAPlaceUntilItIsRemoved) {
  PlaceIndex index;
  const std::vector<PlaceDescriptor> places = FillIndex(index, 500);
  for (int label = 0; label < 500; label += 7) {
    EXPECT_THAT(index.Nearest(places[label], 1, AnyLabel).labels, testing::ElementsAre(label));
    index.Remove(places[label], label);
    EXPECT_THAT(index.Nearest(places[label], 5, AnyLabel).labels,
                testing::Not(testing::Contains(label)));
  }
}

TEST(PlaceIndex, TenTimesThePlacesCostNoMoreComparisons) {
  const auto comparisons = [](int count) {
    PlaceIndex index;
    return index.Nearest(FillIndex(index, count).front(), 5, AnyLabel).compared;
  };
  EXPECT_LT(comparisons(50000), 1.1 * comparisons(5000));
}

}  // namespace
}  // namespace driftless
