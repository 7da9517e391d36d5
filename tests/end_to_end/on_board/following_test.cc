// How a vehicle's own server keeps its copy of a map, and what it refuses.

#include "server/ops/http_library.h"
#include "tests/end_to_end/cluster/test_cluster.h"
#include "tests/end_to_end/on_board/depot.h"

namespace driftless::harness {
namespace {

// A survey with a pole every `spacing` metres, each a little off its place so that none packs well.
std::string ScatteredPoles(int side, double spacing) {
  std::string csv = "x,y,sigma\n";
  for (int i = 0; i < side * side; ++i) {
    const int row = i / side;
    absl::StrAppendFormat(&csv, "%.4f,%.4f,0.01\n", spacing * (i % side) + std::sin(i * 1.7) + 2,
                          spacing * row + std::sin(i * 2.3) + 2);
  }
  return csv;
}

TEST_F(OnBoardTest, FetchesOnlyTheTilesThatChanged) {
  Survey(OfficeDrive(2, "surveyor"));
  const client::Client local = Board({"--checkpoint-every=0.05"});
  const int64_t whole = radio.received();
  radio.Cut();
  fleet.UploadLandmarks("depot", "poles.csv", "x,y,sigma\n500,500,0.01\n");
  radio.Mend();
  AwaitCopy();
  EXPECT_GT(whole, Must(office.ListRevisions("depot")).front().size_bytes());
  EXPECT_LT(radio.received() - whole, whole / 5);

  // It is all on the disk.
  radio.Cut();
  board.Stop(SIGKILL);
  board.Start();
  EXPECT_EQ(Must(local.ReadOccupancy("depot")).cells(),
            Must(office.ReadOccupancy("depot")).cells());
  EXPECT_EQ(LandmarksOf(local, "depot"), LandmarksOf(office, "depot"));
}

TEST_F(OnBoardTest, ADownloadThatIsCutOffGoesOnWhereItWas) {
  Must(office.CreateMap("depot"));
  fleet.UploadLandmarks("depot", "poles.csv", ScatteredPoles(400, 5));
  Must(office.FreezeMap("depot"));
  const int64_t size = Must(office.ListRevisions("depot")).back().size_bytes();
  constexpr int64_t kCall = 1 << 20;
  ASSERT_GT(size, 2 * kCall);
  radio.DropAfter(2 * kCall + kCall / 20);
  EXPECT_EQ(Must(Board().GetMap("depot")).surveyed_landmark_count(), 400 * 400);
  EXPECT_THAT(radio.received(), testing::AllOf(testing::Gt(size), testing::Lt(size + kCall)));
}

TEST_F(OnBoardTest, FollowsAnUnfreezingAndAnAlignmentThatItMissed) {
  Survey(YardDrive(2, "surveyor"));
  const sim::Simulation simulation = YardDrive(3);
  Trip trip(Board(), *simulation.Record(0, 2));
  trip.Until(20);
  Must(office.UnfreezeMap("depot"));
  AwaitCopy();
  const int64_t anchors = Must(office.GetMap("depot")).statistics().anchors();
  trip.Until(30);
  EXPECT_TRUE(
      Eventually([&] { return Must(office.GetMap("depot")).statistics().anchors() > anchors; }));

  radio.Cut();
  Must(office.AlignMap(FromText<v1::AlignMapRequest>("map: 'depot' new_from_old { x: 100 }")));
  Must(office.FreezeMap("depot"));
  trip.Until(40);
  radio.Mend();
  AwaitCopy();
  ASSERT_TRUE(Eventually([&] {
    trip.Until(ToSeconds(trip.replies().back().time()) + 0.3);
    return trip.replies().back().map_from_body().x() > 80;
  }));
  trip.Finish();

  const Truth moved = [truth = TruthOf(simulation, 0)](double time) {
    return Pose2{100, 0, 0} * truth(time);
  };
  Accuracy live;
  Accuracy stored;
  live.Add(std::span(trip.replies()).last(50), moved);
  stored.Add(PathOf(AwaitEnded()[0]), moved);
  EXPECT_LT(live.worst(), 0.5);
  EXPECT_GT(stored.tracked(), 0.99);
  EXPECT_LT(stored.worst(), 0.5);
  EXPECT_EQ(SequencesOf(PathOf(Reported()[0])), SequencesOf(trip.replies()));
}

TEST_F(OnBoardTest, KeepsItsCopyUntilAnotherMapOfThatNameHasARevision) {
  Survey(YardDrive(1, "surveyor"));
  const client::Client local = Board();
  const std::vector<Eigen::Vector2d> poles = LandmarksOf(local, "depot");
  Must(office.DeleteMap("depot"));
  board.program().AwaitLog("there is no map");
  Must(office.CreateMap("depot"));
  board.program().AwaitLog("the copy is kept");
  EXPECT_EQ(LandmarksOf(local, "depot"), poles);

  fleet.UploadLandmarks("depot", "poles.csv", "x,y,sigma\n500,500,0.01\n");
  Must(office.FreezeMap("depot"));
  EXPECT_TRUE(Eventually(
      [&] { return local.GetMap("depot").value_or(v1::Map()).surveyed_landmark_count() == 1; }));
}

TEST_F(OnBoardTest, LeavesChangesOfTheMapToTheFleetsServer) {
  Survey(YardDrive(1, "surveyor"));
  Must(office.CreateMap("another-site"));
  const client::Client local = Board();
  const auto refused = FailsWith(absl::StatusCode::kFailedPrecondition, "change the map there");
  EXPECT_THAT(local.UnfreezeMap("depot").status(), refused);
  EXPECT_THAT(local.RollBackMap("depot", 1).status(), refused);
  EXPECT_THAT(local.RenameMap("depot", "yard").status(), refused);
  Must(local.ExportMap("depot", files.Path("copy")));
  EXPECT_THAT(local.ImportMap("yard", files.Path("copy")).status(), refused);
  EXPECT_EQ(Must(local.ListMaps()).size(), 1);
  EXPECT_TRUE(Must(local.GetMap("depot")).frozen());
}

TEST_F(OnBoardTest, DoesNotOverwriteAFolderWithMapsOfItsOwn) {
  const std::string folder = files.Path("data");
  TestServer({.data = folder}).NewMap();
  EXPECT_THAT(server::Server::Start({.data = folder, .follow = {radio.address()}}).status(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "another --data"));
}

TEST_F(OnBoardTest, WithAWrongTokenItLocalizesSaysWhyAndLosesNothing) {
  const std::string folder = files.Path("data");
  std::vector<v1::Estimate> replies;
  {
    ServerProcess wrong({"--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--data", folder, "--follow",
                         radio.address(), "--follow-token=driftless_guess"});
    Trip trip(Must(client::Client::Connect(wrong.address())), *YardDrive(1).Record(0, 2));
    trip.Finish();
    replies = trip.replies();
    EXPECT_THAT(wrong.AwaitLog("reports not delivered"), testing::HasSubstr("token is not known"));
    httplib::Client http("http://" + wrong.http_address());
    EXPECT_THAT(http.Get("/metrics")->body, testing::HasSubstr("\ndriftless_follow_linked 0\n"));
    EXPECT_EQ(http.Get("/healthz")->status, 200);
  }
  const TestServer right({.data = folder, .follow = {radio.address(), token}});
  EXPECT_EQ(SequencesOf(PathOf(AwaitEnded()[0])), SequencesOf(replies));
}

TEST(OnBoardClusterTest, AnyReplicaCanBeFollowed) {
  TestCluster cluster;
  const client::Client office = cluster.ClientOf(0);
  Must(office.CreateMap("depot"));
  const int other = (cluster.OwnerOf("depot", office) + 1) % TestCluster::kReplicas;
  TestServer board({.follow = {.server = cluster.address(other), .poll_seconds = 0.1}});
  const sim::Simulation simulation({YardPoles(1), {Tug("robot", 1)}});
  for (const char* map : {"depot", "new-site"}) {
    Trip trip(board.client(), *simulation.Record(0, 2), map);
    trip.Finish();
    ASSERT_TRUE(Eventually([&] {
      const absl::StatusOr<v1::Session> session = office.GetSession(map, 1);
      return session.ok() && !session->open();
    }));
    EXPECT_EQ(SequencesOf(StoredPath(office, map, 1)), SequencesOf(trip.replies()));
  }
  Must(office.FreezeMap("depot"));
  ASSERT_TRUE(Eventually([&] { return Must(board.client().GetMap("depot")).frozen(); }));
  EXPECT_EQ(LandmarksOf(board.client(), "depot"), LandmarksOf(office, "depot"));
}

}  // namespace
}  // namespace driftless::harness
