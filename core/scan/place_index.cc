#include "core/scan/place_index.h"

#include <algorithm>
#include <complex>
#include <queue>

namespace driftless {
namespace {

constexpr size_t kRings = 8;
constexpr size_t kWedges = 32;
constexpr float kRingCells = 8;

constexpr size_t kLeafSize = 32;
constexpr int kMaxComparisons = 2048;

float SquaredDistance(const PlaceDescriptor& a, const PlaceDescriptor& b) {
  using Vector = Eigen::Matrix<float, std::tuple_size_v<PlaceDescriptor>, 1>;
  return (Vector::Map(a.data()) - Vector::Map(b.data())).squaredNorm();
}

}  // namespace

PlaceDescriptor DescribePlace(const Points& points, const Eigen::Vector2d& centre, float cell) {
  constexpr float kWedgeAngle = 2 * kPi / kWedges;
  std::array<std::array<bool, kWedges>, kRings> occupied{};
  for (size_t i = 0; i < points.size(); ++i) {
    const float x = points.x[i] - centre.x();
    const float y = points.y[i] - centre.y();
    const float ring = std::sqrt(x * x + y * y) / (kRingCells * cell);
    if (ring >= kRings) continue;
    const auto wedge = static_cast<size_t>(std::atan2(y, x) / kWedgeAngle + kWedges) % kWedges;
    occupied[static_cast<size_t>(ring)][wedge] = true;
  }
  PlaceDescriptor descriptor{};
  for (size_t ring = 0; ring < kRings; ++ring) {
    std::array<std::complex<float>, 3> harmonics{};
    for (size_t wedge = 0; wedge < kWedges; ++wedge) {
      if (!occupied[ring][wedge]) continue;
      const std::complex<float> direction = std::polar(1.0F, wedge * kWedgeAngle);
      harmonics[0] += 1;
      harmonics[1] += direction;
      harmonics[2] += direction * direction;
    }
    for (size_t k = 0; k < 3; ++k) descriptor[3 * ring + k] = std::abs(harmonics[k]) / kWedges;
  }
  return descriptor;
}

int PlaceIndex::LeafOf(const PlaceDescriptor& descriptor) const {
  int at = 0;
  while (nodes_[at].low != 0) {
    at = nodes_[at].low + (descriptor[nodes_[at].axis] < nodes_[at].split ? 0 : 1);
  }
  return at;
}

void PlaceIndex::Add(const PlaceDescriptor& descriptor, int label) {
  const int leaf = LeafOf(descriptor);
  nodes_[leaf].entries.push_back({descriptor, label});
  if (nodes_[leaf].entries.size() > kLeafSize) Split(leaf);
}

void PlaceIndex::Remove(const PlaceDescriptor& descriptor, int label) {
  std::erase_if(nodes_[LeafOf(descriptor)].entries,
                [&](const Entry& entry) { return entry.label == label; });
}

void PlaceIndex::Split(int leaf) {
  std::vector<Entry> entries = std::move(nodes_[leaf].entries);
  Node branch{.low = static_cast<int>(nodes_.size())};
  float widest = 0;
  for (size_t axis = 0; axis < std::tuple_size_v<PlaceDescriptor>; ++axis) {
    float mean = 0;
    for (const Entry& entry : entries) mean += entry.descriptor[axis] / entries.size();
    float spread = 0;
    for (const Entry& entry : entries) spread += std::abs(entry.descriptor[axis] - mean);
    if (spread <= widest) continue;
    widest = spread;
    branch.axis = axis;
    branch.split = mean;
  }
  // A descriptor that so many places share tells nothing, so the oldest of them makes way.
  if (widest < 1e-3F) {
    nodes_[leaf].entries.assign(entries.begin() + 1, entries.end());
    return;
  }
  nodes_[leaf] = branch;
  nodes_.resize(nodes_.size() + 2);
  for (const Entry& entry : entries) nodes_[LeafOf(entry.descriptor)].entries.push_back(entry);
}

PlaceIndex::Result PlaceIndex::Nearest(const PlaceDescriptor& query, size_t count,
                                       absl::FunctionRef<bool(int)> wanted) const {
  using Ranked = std::pair<float, int>;
  std::priority_queue<Ranked, std::vector<Ranked>, std::greater<>> branches;
  branches.emplace(0, 0);
  std::vector<Ranked> found;
  Result result;
  for (int leaves = 0;
       !branches.empty() && result.compared < kMaxComparisons && leaves < kMaxComparisons;
       ++leaves) {
    auto [bound, at] = branches.top();
    branches.pop();
    while (nodes_[at].low != 0) {
      const float gap = query[nodes_[at].axis] - nodes_[at].split;
      branches.emplace(bound + gap * gap, nodes_[at].low + (gap < 0 ? 1 : 0));
      at = nodes_[at].low + (gap < 0 ? 0 : 1);
    }
    for (const Entry& entry : nodes_[at].entries) {
      found.emplace_back(SquaredDistance(query, entry.descriptor), entry.label);
      ++result.compared;
    }
  }
  std::ranges::sort(found);
  for (const auto& [distance, label] : found) {
    if (result.labels.size() == count) break;
    if (std::ranges::count(result.labels, label) == 0 && wanted(label))
      result.labels.push_back(label);
  }
  return result;
}

}  // namespace driftless
