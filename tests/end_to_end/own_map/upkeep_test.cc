// Keeping a frozen map up to date.
#include "absl/strings/str_format.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/own_map/grid_probe.h"
#include "tests/end_to_end/scan/scenes.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

v1::Area Between(double left, double bottom, double right, double top) {
  return FromText<v1::Area>(absl::StrFormat(
      "corners {x: %1$f y: %2$f} corners {x: %3$f y: %2$f} corners {x: %3$f y: %4$f} "
      "corners {x: %1$f y: %4$f}",
      left, bottom, right, top));
}

// An office's corridor, mapped and frozen, with room for a row of crates at its north and south.
class Upkeep : public testing::Test {
 protected:
  Upkeep() {
    Drive(Office(4), "surveyor", 2);
    frozen_ = Must(client().FreezeMap(map_)).revision();
  }

  const client::Client& client() const { return server_.client(); }

  Accuracy Drive(const sim::World& world, const std::string& name, int laps = 1) {
    sim::Vehicle vehicle = Robot(OfficeLaps(laps));
    vehicle.name = name;
    const sim::Simulation simulation({world, {vehicle}});
    return AccuracyOf(
        server_.Replay(simulation, ++seed_, ReplaySettings{.map = map_}).vehicles[0].live,
        simulation);
  }

  static sim::World WithCrates(bool north, bool south) {
    sim::World world = Office(4);
    if (north) world.AddBox({10, 12.9, 0}, 3, 0.6);
    if (south) world.AddBox({15, 0.9, 0}, 3, 0.6);
    return world;
  }
  bool HasNorthCrates() const { return GridProbe(server_, map_).HasWallNear({10, 12.6}); }
  bool HasSouthCrates() const { return GridProbe(server_, map_).HasWallNear({15, 0.6}); }
  std::vector<v1::ChangedPlace> Changes() const { return Must(client().ListChangedPlaces(map_)); }

  TestServer server_;
  const std::string map_ = server_.NewMap();
  int64_t frozen_ = 0;
  uint64_t seed_ = 0;
};

TEST_F(Upkeep, AChangeIsReportedWhereItIsUntilItIsUndone) {
  Drive(Office(4), "a");
  EXPECT_THAT(Changes(), testing::IsEmpty());

  Drive(WithCrates(true, false), "a");
  const std::vector<v1::ChangedPlace> places = Changes();
  ASSERT_EQ(places.size(), 1);
  EXPECT_GE(places[0].appeared_size(), 5);
  for (const v1::Point2& square : places[0].appeared()) {
    EXPECT_NEAR(square.x(), 10, 2);
    EXPECT_NEAR(square.y(), 12.9, 0.7);
  }
  EXPECT_FALSE(HasNorthCrates());

  Drive(Office(4), "b");
  EXPECT_THAT(Changes(), testing::IsEmpty());
}

TEST_F(Upkeep, PeopleWhoWalkPastAreNoChange) {
  sim::World world = Office(4);
  for (const double side : {-0.8, 0.8}) {
    const sim::Route walk = sim::Route::Laps({{20, 0}, {0, 0}, {0, 12}, {20, 12}}, 2, 1.3, 1);
    world.movers.push_back({walk, 0.4, 0.4, 1.8, {0, side, 0}});
  }
  EXPECT_GT(Drive(world, "a").tracked(), 0.9);
  EXPECT_THAT(Changes(), testing::IsEmpty());
}

TEST_F(Upkeep, OnlyTheChosenAreaLearnsAndARollbackUndoesIt) {
  Drive(WithCrates(true, true), "a");
  const std::vector<v1::ChangedPlace> places = Changes();
  ASSERT_EQ(places.size(), 2);
  v1::LearningScope scope;
  *scope.mutable_area() = places[places[0].appeared(0).y() > 6 ? 0 : 1].area();
  EXPECT_EQ(Must(client().UnfreezeMap(map_, scope)).learning_scope().area().corners_size(), 4);
  Drive(WithCrates(true, true), "a", 2);
  EXPECT_FALSE(Must(client().FreezeMap(map_)).has_learning_scope());
  EXPECT_TRUE(HasNorthCrates());
  EXPECT_FALSE(HasSouthCrates());

  // The north's are now missed, and the south's are still new.
  EXPECT_LT(Drive(WithCrates(false, true), "b").worst(), 0.1);
  ASSERT_EQ(Changes().size(), 2);
  for (const v1::ChangedPlace& place : Changes())
    EXPECT_GE(place.area().corners(0).y() > 6 ? place.vanished_size() : place.appeared_size(), 5);

  Must(client().RollBackMap(map_, frozen_));
  EXPECT_FALSE(HasNorthCrates());
}

TEST_F(Upkeep, OnlyTheChosenVehicleTeaches) {
  Must(client().UnfreezeMap(map_, FromText<v1::LearningScope>("vehicle: 'a'")));
  const Accuracy other = Drive(WithCrates(false, true), "b", 2);
  EXPECT_GT(other.tracked(), 0.9);
  EXPECT_LT(other.worst(), 0.1);
  Drive(WithCrates(true, false), "a", 2);
  Must(client().FreezeMap(map_));
  EXPECT_TRUE(HasNorthCrates());
  EXPECT_FALSE(HasSouthCrates());
}

TEST_F(Upkeep, AnErasedAreaIsUnknownUntilItIsLearntAgain) {
  const v1::Area area = Between(8, 9, 12, 15);
  const v1::Revision erased = Must(client().EraseArea(map_, area));
  EXPECT_EQ(erased.cause(), v1::REVISION_CAUSE_ERASURE);
  const GridProbe probe(server_, map_);
  EXPECT_EQ(probe.At({10, 12}), GridProbe::kUnknown);
  EXPECT_FALSE(probe.HasWallNear({10, 12}, 1.8));
  EXPECT_EQ(probe.At({6, 12}), GridProbe::kFree);
  EXPECT_TRUE(probe.HasWallNear({6, 12}, 1.8));
  EXPECT_EQ(Must(client().EraseArea(map_, area)).number(), erased.number());
  EXPECT_LT(Drive(Office(4), "a").worst(), 0.1);

  v1::LearningScope scope;
  *scope.mutable_area() = area;
  Must(client().UnfreezeMap(map_, scope));
  Drive(WithCrates(true, false), "a", 2);
  Must(client().FreezeMap(map_));
  EXPECT_TRUE(HasNorthCrates());
  EXPECT_EQ(GridProbe(server_, map_).At({10, 12}), GridProbe::kFree);
}

TEST(LearningScope, OutlastsARestartAndMovesWithTheMap) {
  const TempFolder folder;
  {
    TestServer server({.data = folder.Path("data")});
    Must(server.client().CreateMap("depot"));
    server.UploadLandmarks("depot", "poles.csv", "x,y\n0,0\n");
    Must(server.client().FreezeMap("depot"));
    auto scope = FromText<v1::LearningScope>("vehicle: 'tug'");
    *scope.mutable_area() = Between(1, 2, 3, 4);
    Must(server.client().UnfreezeMap("depot", scope));
    Must(server.client().AlignMap(
        FromText<v1::AlignMapRequest>("map: 'depot' new_from_old { x: 10 }")));
  }
  const TestServer server({.data = folder.Path("data")});
  const v1::LearningScope scope = Must(server.client().GetMap("depot")).learning_scope();
  EXPECT_EQ(scope.vehicle(), "tug");
  EXPECT_EQ(scope.area().DebugString(), Between(11, 2, 13, 4).DebugString());
}

TEST_F(Upkeep, ABadAreaIsRefused) {
  EXPECT_THAT(client().EraseArea(map_, Between(1, 1, 1, 5)).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "area.corners"));
  EXPECT_THAT(client().EraseArea(map_, Between(1, 1, NAN, 5)).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "area.corners[1]"));
  EXPECT_THAT(client().EraseArea(server_.NewMap(), Between(0, 0, 1, 1)).status(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "not fixed"));
  EXPECT_EQ(Must(client().GetMap(map_)).revision(), frozen_);
}

TEST_F(Upkeep, ALearntMapIsExportedWithClosedWalls) {
  for (const double cell : {0.02, 0.05, 0.2}) {
    const GridProbe probe(server_, map_, cell);
    EXPECT_EQ(probe.grid().cell_size(), cell);
    EXPECT_FALSE(probe.LeaksFrom({10, 0})) << cell;
    for (int x = 0; x <= 200; ++x) ASSERT_EQ(probe.At({0.1 * x, 12.5}), GridProbe::kFree) << x;
  }
}

TEST_F(Upkeep, AnImportedMapIsExtendedInItsOwnCoordinates) {
  // The file lacks the west of the building.
  Must(client().EraseArea(map_, Between(-5, -5, 6, 20)));
  const TempFolder files;
  const auto run = [&](std::vector<std::string> command) {
    command.insert(command.end(), {"--server", server_.address()});
    const Outcome outcome = RunDriftless(command);
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
  };
  run({"export", "occupancy", map_, "--cell", "0.05", "--out", files.Path("east.pgm")});
  Must(client().DeleteMap(map_));
  run({"maps", "upload", map_, "--occupancy", files.Path("east.yaml")});
  EXPECT_EQ(GridProbe(server_, map_).At({0, 6}), GridProbe::kUnknown);

  run({"maps", "unfreeze", map_});
  Drive(Office(4), "a", 2);
  run({"maps", "freeze", map_});
  EXPECT_EQ(GridProbe(server_, map_).At({0, 6}), GridProbe::kFree);
  const Accuracy later = Drive(Office(4), "b");
  EXPECT_GT(later.tracked(), 0.9);
  EXPECT_LT(later.worst(), 0.15);
}

}  // namespace
}  // namespace driftless::harness
