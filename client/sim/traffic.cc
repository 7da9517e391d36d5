#include "client/sim/traffic.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "client/sim/random.h"
#include "client/sim/worlds.h"

namespace driftless::sim {
namespace {

constexpr double kTownBlock = 60;
constexpr double kTownCornerRadius = 6;
constexpr double kTownLap = 4 * kTownBlock - (8 - 2 * kPi) * kTownCornerRadius;
// Along one street and across one, less what the corners cut off.
constexpr double kTourPerBlock = 2 * kTownBlock - (4 - kPi) * kTownCornerRadius;

}  // namespace

int Town::LapsIn(double metres) { return std::ceil(metres / kTownLap); }
int Town::SideForCircling(int count) { return std::ceil(std::sqrt(count)); }
int Town::SideForTouring(double metres) { return std::ceil(std::sqrt(metres / kTourPerBlock)); }

World Town::world() const { return TownBlocks(side_, side_, kTownBlock, /*seed=*/1); }

Vehicle Town::Car(Sensors sensors) {
  Vehicle car{.name = "car", .odometer = Odometer{}, .start_pose = StatedPose{}};
  if (sensors == Sensors::kLidar) {
    car.planar_lidar = PlanarLidar{};
  } else {
    car.landmarks = LandmarkDetector{};
  }
  if (sensors == Sensors::kLandmarksAndGnss) car.gnss = GnssReceiver{};
  return car;
}

std::vector<Vehicle> Town::Circling(const Vehicle& model, int count, double seconds) const {
  const int per_row = SideForCircling(count);
  const int laps = std::ceil(seconds * kSpeed / kTownLap);
  Random random(1);
  std::vector<Vehicle> vehicles(count, model);
  for (int i = 0; i < count; ++i) {
    const Eigen::Vector2i block = Eigen::Vector2i(i % per_row, i / per_row) * side_ / per_row;
    std::vector<Eigen::Vector2d> corners = Rectangle(kTownBlock, kTownBlock);
    for (Eigen::Vector2d& corner : corners) corner += kTownBlock * block.cast<double>();
    std::rotate(corners.begin(), corners.begin() + random.Below(4), corners.end());
    vehicles[i].name = absl::StrCat(model.name, "-", i + 1);
    vehicles[i].route =
        Route::Laps(corners, laps, kSpeed * random.Uniform(0.6, 1), kTownCornerRadius);
  }
  return vehicles;
}

Vehicle Town::Touring(Vehicle model, double metres) const {
  const int per_row = SideForTouring(metres);
  std::vector<Eigen::Vector2d> junctions;
  for (int block = 0; block < per_row * per_row; ++block) {
    const int row = block / per_row;
    const bool outwards = row % 2 == 0;
    const int column = outwards ? block % per_row : per_row - 1 - block % per_row;
    const int street = row + (row + column) % 2;
    for (const bool is_end : {false, true}) {
      const Eigen::Vector2d junction =
          kTownBlock * Eigen::Vector2d(column + (is_end == outwards ? 1 : 0), street);
      // It does not drive up a street only to come back.
      if (junctions.size() > 1 && junctions.end()[-2] == junction) junctions.pop_back();
      if (junctions.empty() || junctions.back() != junction) junctions.push_back(junction);
    }
  }
  model.route = Route::Through(junctions, kSpeed, kTownCornerRadius);
  return model;
}

}  // namespace driftless::sim
