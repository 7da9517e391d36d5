#include "core/revision/wall_faces.h"

#include <algorithm>
#include <optional>

#include "core/scan/scatter.h"

namespace driftless {
namespace {

constexpr float kSquareCells = 3;
// Free space may lie behind so many unknown pixels.
constexpr int kFringePixels = 2;
// Thickness is measured up to this many metres. A wall that is thicker has been filled in.
constexpr float kMaxThickness = 0.8;
// Up to so many metres of any wall may be the line that it was drawn with.
constexpr float kPenWidth = 0.1;
// A line is fitted over this many pixels each way, and at least so many cells.
constexpr float kFitPixels = 2.7;
constexpr float kFitCells = 1.5;
// The ratios of variance across to variance along at which faces are surely a line, and surely not.
constexpr float kLineVarianceRatio = 0.1;
constexpr float kBlobVarianceRatio = 0.4;
constexpr float kSurfelSpacingCells = 0.6;

// One side of an occupied pixel.
struct Face {
  Eigen::Vector2f position;
  Eigen::Vector2f outward;
  float smear = 0;
};
using FacesBySquare = std::map<WallFaces::Square, std::vector<Face>>;

std::optional<Face> FaceOf(const Floor& floor, int column, int row, int dx, int dy) {
  const auto is_free = [&](int steps) {
    return floor.IsFree(column + steps * dx, row + steps * dy);
  };
  const auto is_occupied = [&](int steps) {
    return floor.IsOccupied(column + steps * dx, row + steps * dy);
  };
  int out = 1;
  while (out <= kFringePixels && !is_free(out) && !is_occupied(out)) ++out;
  if (!is_free(out)) return std::nullopt;

  const int most = std::max<int>(4, kMaxThickness / floor.pixel());
  int run = 1;
  while (run < most && is_occupied(-run)) ++run;
  // A wall that was seen from this side alone is a surface and its noise. Beams wear away the near
  // side of that, so the surface lies before the middle. Any other wall has a thickness of its own.
  const bool is_smear = run < most && !is_free(-run);
  const float depth = is_smear ? std::min(run / 2.0F, 0.5F + run / 4.0F) : 0.5F;
  const Eigen::Vector2f outward(dx, dy);
  const float width = (run - 1) * floor.pixel();
  return Face{floor.Centre(column, row) + (0.5F - depth) * floor.pixel() * outward, outward,
              is_smear ? width : std::min(width, kPenWidth)};
}

// Adds the face as a point of the line through its neighbours, if they make one.
void AddSmoothed(const Face& face, const std::vector<Face>& around, float radius, float spacing,
                 Points& surfels) {
  Eigen::Vector2f outward = Eigen::Vector2f::Zero();
  const auto closeness = [&](const Face& other) {
    return std::max(0.0F, 1 - (other.position - face.position).squaredNorm() / (radius * radius));
  };
  for (const Face& other : around) {
    if (other.outward.dot(face.outward) >= 0) outward += closeness(other) * other.outward;
  }
  Scatter scatter;
  float weight = 0;
  for (const Face& other : around) {
    if (other.outward.dot(outward) < 0) continue;
    const Eigen::Vector2f offset = other.position - face.position;
    scatter.Add(offset.x(), offset.y(), closeness(other));
    weight += closeness(other);
  }
  const Scatter::Line line = scatter.Fit();
  Eigen::Vector2f normal(line.nx, line.ny);
  if (normal.dot(outward) < 0) normal = -normal;
  // The faces of a post or a wall's end may lie in a line, but do not look the same way.
  const bool is_wall = line.along > radius * radius / 20 && normal.dot(outward) > weight / 2;
  const float linearity = is_wall ? std::clamp((kBlobVarianceRatio - line.across / line.along) /
                                                   (kBlobVarianceRatio - kLineVarianceRatio),
                                               0.0F, 1.0F)
                                  : 0;
  const Eigen::Vector2f position =
      face.position + linearity * normal.dot(Eigen::Vector2f(line.x, line.y)) * normal;
  normal *= std::sqrt(linearity);
  for (size_t i = 0; i < surfels.size(); ++i) {
    if (std::hypot(surfels.x[i] - position.x(), surfels.y[i] - position.y()) < spacing &&
        surfels.nx[i] * normal.x() + surfels.ny[i] * normal.y() >= 0)
      return;
  }
  surfels.Add(position.x(), position.y(), normal.x(), normal.y());
}

std::vector<Face> FacesAround(const FacesBySquare& faces, WallFaces::Square square) {
  std::vector<Face> around;
  for (int x = square.first - 1; x <= square.first + 1; ++x) {
    for (int y = square.second - 1; y <= square.second + 1; ++y) {
      if (const auto found = faces.find({x, y}); found != faces.end())
        around.insert(around.end(), found->second.begin(), found->second.end());
    }
  }
  return around;
}

}  // namespace

float WallFaces::MeanSmear() const {
  float sum = 0;
  for (const auto& [square, patch] : patches_) sum += patch.smear;
  return sum / std::max<size_t>(patches_.size(), 1);
}

WallFaces::WallFaces(const Floor& floor, float cell) : side_(kSquareCells * cell) {
  // Of a fine grid, a sample is enough, and bounds the work.
  const size_t most_per_square = 96;
  FacesBySquare faces;
  for (int row = 0; row < floor.grid().height; ++row) {
    for (int column = 0; column < floor.grid().width; ++column) {
      if (!floor.IsOccupied(column, row)) continue;
      for (const auto& [dx, dy] : {std::pair(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
        if (const std::optional<Face> face = FaceOf(floor, column, row, dx, dy))
          faces[SquareOf(floor.Centre(column, row))].push_back(*face);
      }
    }
  }
  for (auto& [square, own] : faces) {
    if (own.size() <= most_per_square) continue;
    for (size_t i = 0; i < most_per_square; ++i) own[i] = own[i * own.size() / most_per_square];
    own.resize(most_per_square);
  }

  const float radius = std::max(kFitPixels * floor.pixel(), kFitCells * cell);
  for (const auto& [square, own] : faces) {
    const std::vector<Face> around = FacesAround(faces, square);
    Patch& patch = patches_[square];
    for (const Face& face : own) {
      AddSmoothed(face, around, radius, kSurfelSpacingCells * cell, patch.surfels);
      patch.smear += face.smear / own.size();
    }
  }
}

}  // namespace driftless
