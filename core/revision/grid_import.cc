#include "core/revision/grid_import.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"
#include "core/revision/wall_faces.h"
#include "core/scan/local_map.h"

namespace driftless {
namespace {

// Viewpoints lie on a lattice of kAnchorCells, and a submap has a block of so many each way.
constexpr int kBlockSide = 4;
constexpr size_t kMaxGridViewpoints = 250'000;
// Free space that is narrower than twice this many metres is the trace of a stray beam.
constexpr float kLeastClearance = 0.1;
constexpr float kSightCells = 300;
// About so many viewpoints set the cell size.
constexpr size_t kRangeSamples = 64;
// A wall is uncertain by these shares of a pixel and of its smear, and by so many metres
// and radians for the bends that any survey leaves.
constexpr double kSigmaPerPixel = 0.15;
constexpr double kSigmaPerSmear = 0.25;
constexpr double kBendSigma = 0.015;
constexpr double kBendSigmaYaw = 0.007;

using Node = std::pair<int, int>;
using Lattice = std::map<Node, Eigen::Vector2f>;
using Squares = std::vector<WallFaces::Square>;

class GridBody : public SubmapBody {
 public:
  explicit GridBody(Submap submap) : submap_(std::make_shared<Submap>(std::move(submap))) {}
  std::shared_ptr<const Submap> Read() const override { return submap_; }

 private:
  std::shared_ptr<const Submap> submap_;
};

// In each square of the lattice, the free pixel nearest to its middle that has room around it.
Lattice PlaceViewpoints(const Floor& floor, float spacing) {
  const OccupancyGrid& grid = floor.grid();
  const int side = std::max<int>(1, std::lround(spacing / floor.pixel()));
  const int needed = std::clamp<int>(std::lround(kLeastClearance / floor.pixel()), 1, 100);
  Lattice lattice;
  for (int top = 0; top < grid.height && lattice.size() <= kMaxGridViewpoints; top += side) {
    for (int left = 0; left < grid.width; left += side) {
      int best = INT32_MIN;
      Eigen::Vector2f position;
      for (int row = top; row < std::min(top + side, grid.height); ++row) {
        for (int column = left; column < std::min(left + side, grid.width); ++column) {
          const int clearance = floor.Clearance(column, row);
          const int merit = 2 * std::min(clearance, side / 2) - std::abs(row - top - side / 2) -
                            std::abs(column - left - side / 2);
          if (clearance < needed || merit <= best) continue;
          best = merit;
          position = floor.Centre(column, row);
        }
      }
      if (best > INT32_MIN) lattice[{left / side, top / side}] = position;
    }
  }
  return lattice;
}

// As a tracker would choose it, but no finer than the grid.
float CellFor(const Floor& floor) {
  const float coarsest = CellSizeFor(INFINITY);
  const Lattice lattice = PlaceViewpoints(floor, kAnchorCells * coarsest);
  Points returns;
  size_t number = 0;
  for (const auto& [node, position] : lattice) {
    if (number++ % (1 + lattice.size() / kRangeSamples) != 0) continue;
    for (int sector = 0; sector < kSectors; sector += 3) {
      const Floor::Ray ray = floor.Cast(position, View::Direction(sector), kSightCells * coarsest);
      if (ray.hit) returns.Add(ray.depth, 0);
    }
  }
  float cell = CellSizeFor(RangeQuantile(returns, 0.35));
  while (cell * 1.01F < floor.pixel()) cell *= 2;
  return cell;
}

void SortDistinct(Squares& squares) {
  std::ranges::sort(squares);
  squares.erase(std::unique(squares.begin(), squares.end()), squares.end());
}

struct Sight {
  Eigen::Vector2f position;
  std::shared_ptr<const View> view;
  Squares seen;
};

Sight LookAround(const Floor& floor, const WallFaces& faces, const Eigen::Vector2f& position,
                 float cell) {
  Sight sight{position};
  Points open;
  for (int sector = 0; sector < kSectors; ++sector) {
    const Eigen::Vector2f direction = View::Direction(sector);
    const Floor::Ray ray = floor.Cast(position, direction, kSightCells * cell);
    open.Add(ray.depth * direction.x(), ray.depth * direction.y());
    if (ray.hit) sight.seen.push_back(faces.SquareOf(*ray.hit));
  }
  SortDistinct(sight.seen);
  sight.view = std::make_shared<View>(View::Of(Eigen::Vector2d::Zero(), {}, open));
  return sight;
}

// The block's own viewpoints, and the walls that they and their neighbours see. So a scan from
// anywhere near one of them is covered, even from the other side of a thin wall.
void AddBlock(Node block, const std::map<Node, Sight>& sights, const Floor& floor,
              const WallFaces& faces, float cell, int64_t id, RevisionContent& content) {
  const Eigen::Vector2f corner = sights.at(block).position;
  const int left = block.first / kBlockSide * kBlockSide;
  const int top = block.second / kBlockSide * kBlockSide;
  Submap submap{.cell = cell};
  Squares seen;
  for (int x = -1; x <= kBlockSide; ++x) {
    for (int y = -1; y <= kBlockSide; ++y) {
      const auto found = sights.find({left + x, top + y});
      if (found == sights.end()) continue;
      const Sight& sight = found->second;
      seen.insert(seen.end(), sight.seen.begin(), sight.seen.end());
      if (std::min(x, y) < 0 || std::max(x, y) == kBlockSide) continue;
      const Eigen::Vector2f offset = sight.position - corner;
      submap.viewpoints.push_back(
          {static_cast<int>(submap.viewpoints.size()), {offset.x(), offset.y(), 0}, sight.view});
    }
  }
  SortDistinct(seen);
  double smear = 0;
  for (const WallFaces::Square& square : seen) {
    const auto patch = faces.patches().find(square);
    if (patch == faces.patches().end()) continue;
    if (submap.surfels.points.size() + patch->second.surfels.size() > SurfelGrid::kMaxSurfels)
      break;
    submap.surfels.points.Append(patch->second.surfels, {-corner.x(), -corner.y(), 0});
    smear += patch->second.smear / seen.size();
  }
  if (submap.surfels.points.empty()) return;
  submap.surfels.weight.assign(submap.surfels.points.size(), 1);

  const Eigen::Vector2d origin = floor.grid().origin + corner.cast<double>();
  const Pose2 map_from_submap{origin.x(), origin.y(), 0};
  const double sigma =
      std::hypot(kSigmaPerPixel * floor.pixel(), kSigmaPerSmear * smear, kBendSigma);
  for (const Viewpoint& viewpoint : submap.viewpoints) {
    content.errors.push_back(
        {map_from_submap * viewpoint.submap_from_anchor,
         Eigen::Vector3d(sigma, sigma, kBendSigmaYaw).cwiseAbs2().asDiagonal()});
  }
  SubmapOutline outline = SubmapOutline::Of(kImported, submap);
  content.submaps.push_back(
      {id, std::move(outline), map_from_submap, std::make_shared<GridBody>(std::move(submap))});
}

}  // namespace

absl::StatusOr<RevisionContent> ContentOfGrid(const OccupancyGrid& grid, int64_t first_id) {
  if (!(grid.cell_size >= 0.001 && grid.cell_size <= 2))
    return absl::InvalidArgumentError("the map's cells must measure from 0.001 to 2 m");
  const Floor floor(grid);
  float cell = CellFor(floor);
  WallFaces faces(floor, cell);
  // Matching tolerates about a cell.
  if (faces.MeanSmear() > cell) faces = WallFaces(floor, cell *= 2);
  const Lattice lattice = PlaceViewpoints(floor, kAnchorCells * cell);
  if (lattice.empty()) return absl::InvalidArgumentError("the map has no free space for a vehicle");
  if (lattice.size() > kMaxGridViewpoints) {
    return absl::InvalidArgumentError(
        absl::StrCat("the map has more than ",
                     std::lround(kMaxGridViewpoints * std::pow(kAnchorCells * cell, 2)),
                     " square metres of free space"));
  }
  std::map<Node, Sight> sights;
  // The first viewpoint of each block.
  std::map<Node, Node> blocks;
  for (const auto& [node, position] : lattice) {
    sights[node] = LookAround(floor, faces, position, cell);
    blocks.try_emplace({node.first / kBlockSide, node.second / kBlockSide}, node);
  }
  RevisionContent content{.datum = Datum{}};
  for (const auto& [block, first] : blocks)
    AddBlock(first, sights, floor, faces, cell, first_id + content.submaps.size(), content);
  if (content.submaps.empty())
    return absl::InvalidArgumentError("the map has no walls in sight of its free space");
  return content;
}

}  // namespace driftless
