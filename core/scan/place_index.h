// Recognises places with no help from a pose: a descriptor, and an index of descriptors.
#pragma once

#include <array>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/scan/points.h"

namespace driftless {

// For each of eight rings about a position, how much of it is occupied, and how lopsided and how
// elongated that is. It does not depend on heading.
using PlaceDescriptor = std::array<float, 24>;

// The rings are eight cells wide.
PlaceDescriptor DescribePlace(const Points& points, const Eigen::Vector2d& centre, float cell);

// A k-d tree, searched nearest branch first and only so far, so that a query's cost is bounded
// however many places there are. The answer is exact for small indexes, and otherwise nearly so.
class PlaceIndex {
 public:
  void Add(const PlaceDescriptor& descriptor, int label);
  void Remove(const PlaceDescriptor& descriptor, int label);

  struct Result {
    // Distinct, the most alike first.
    std::vector<int> labels;
    int compared = 0;
  };
  // Up to `count` of the labels that are `wanted`.
  Result Nearest(const PlaceDescriptor& query, size_t count,
                 absl::FunctionRef<bool(int)> wanted) const;

  void Fields(auto& archive) { archive(nodes_); }

 private:
  struct Entry {
    PlaceDescriptor descriptor;
    int label = 0;

    void Fields(auto& archive) { archive(descriptor, label); }
  };
  struct Node {
    // Zero in a leaf. The entries under `split` are in node `low`, and the others in the next.
    int low = 0;
    int axis = 0;
    float split = 0;
    std::vector<Entry> entries;

    void Fields(auto& archive) { archive(low, axis, split, entries); }
  };

  int LeafOf(const PlaceDescriptor& descriptor) const;
  void Split(int leaf);

  std::vector<Node> nodes_ = {Node{}};
};

}  // namespace driftless
