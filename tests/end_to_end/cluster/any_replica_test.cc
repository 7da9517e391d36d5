// Whichever replica an operator reaches, it stands for the whole cluster.
#include <grpcpp/generic/generic_stub.h>
#include <gtest/gtest.h>

#include <future>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "server/cluster/peers.h"
#include "server/ops/http_library.h"
#include "tests/end_to_end/cluster/convoy.h"
#include "tests/end_to_end/cluster/test_cluster.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

TEST(AnyReplica, ServesOperatorsOfAMapThatAnotherOwns) {
  const TestCluster cluster;
  const client::Client second = cluster.ClientOf(1);
  const client::Client third = cluster.ClientOf(2);
  Must(cluster.ClientOf(0).CreateMap("depot"));
  EXPECT_EQ(cluster.OwnerOf("depot", second), 0);
  EXPECT_TRUE(absl::IsAlreadyExists(second.CreateMap("depot").status()));
  EXPECT_THAT(second.GetMap("yard").status(),
              FailsWith(absl::StatusCode::kNotFound, "no map \"yard\""));
  EXPECT_TRUE(absl::IsInvalidArgument(second.GetMap("").status()));

  // Padded to take several chunks.
  constexpr int kPoles = 3'000;
  std::string survey = "x,y,sigma,note\n";
  for (int i = 0; i < kPoles; ++i)
    absl::StrAppend(&survey, 5 * i, ",9,0.01,", std::string(800, 'n'), "\n");
  const TempFolder folder;
  const auto header = FromText<v1::LayerHeader>("map: 'depot' landmarks {}");
  Must(second.UploadLayer(header, folder.Write("poles.csv", survey)));
  EXPECT_TRUE(absl::IsInvalidArgument(
      second.UploadLayer(header, folder.Write("bad.csv", "a,b\n1,2\n")).status()));
  int landmarks = 0;
  Must(third.ReadLandmarks("depot", [&](const v1::MapLandmark& /*landmark*/) { ++landmarks; }));
  EXPECT_EQ(landmarks, kPoles);

  client::Session session = Must(second.Open("depot", "forklift"));
  for (const v1::Measurement& measurement : StraightDrive(20)) Must(session.Localize(measurement));
  Must(third.SettleMap("depot"));
  Must(third.WatchPoses("depot", absl::Milliseconds(100), [](const v1::WatchPosesResponse& poses) {
    EXPECT_EQ(poses.sessions().at(0).vehicle(), "forklift");
    EXPECT_EQ(poses.sessions().at(0).estimate().sequence(), 20);
    return false;
  }));

  httplib::Client browser("http://" + cluster.http_address(2));
  browser.set_read_timeout(std::chrono::minutes(1));
  const httplib::Result feed = browser.Get("/api/sessions?map=depot");
  ASSERT_TRUE(feed);
  EXPECT_THAT(feed->body, testing::HasSubstr("forklift"));

  EXPECT_TRUE(Must(third.FreezeMap("depot")).frozen());
  EXPECT_FALSE(Must(second.UnfreezeMap("depot")).frozen());
  EXPECT_THAT(third.DeleteMap("depot"),
              FailsWith(absl::StatusCode::kFailedPrecondition, "open sessions"));
  EXPECT_FALSE(Must(third.EndSession("depot", session.id())).open());
  EXPECT_FALSE(session.Localize(OdometryAt(3, 3)).ok());
  EXPECT_TRUE(Must(second.DropSession("depot", session.id())).dropped());
  Must(third.DeleteMap("depot"));
  EXPECT_THAT(Must(second.ListMaps()), testing::IsEmpty());
}

TEST(AnyReplica, ListsAllMapsWhichSpreadEvenly) {
  const TestCluster cluster;
  const client::Client first = cluster.ClientOf(0);
  const std::vector<std::string> names = {"a", "b", "c", "d", "e", "f"};
  for (const std::string& name : names) Must(first.CreateMap(name));

  const client::Client last = cluster.ClientOf(2);
  const std::map<std::string, int> even = {
      {cluster.address(0), 2}, {cluster.address(1), 2}, {cluster.address(2), 2}};
  EXPECT_TRUE(Eventually([&] {
    absl::SleepFor(absl::Milliseconds(100));
    std::map<std::string, int> shares;
    for (const v1::Map& map : Must(last.ListMaps())) ++shares[map.owner()];
    return shares == even;
  }));

  std::vector<std::string> paged;
  auto request = FromText<v1::ListMapsRequest>("page_size: 1");
  do {
    grpc::ClientContext context;
    v1::ListMapsResponse page;
    ASSERT_TRUE(v1::Maps::NewStub(last.channel())->ListMaps(&context, request, &page).ok());
    for (const v1::Map& map : page.maps()) paged.push_back(map.name());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  EXPECT_EQ(paged, names);
}

TEST(AnyReplica, ImportsAMapFromTheEmbeddedStoreAndExportsItBack) {
  const TestServer alone;
  Convoy convoy([&] { return alone.client(); }, /*lockstep=*/true);
  convoy.DriveTo(0.3);
  for (Convoy::Member& member : convoy.members()) Must(member.session.Close());
  const auto poses = [](const client::Client& client, const std::string& map) {
    std::vector<double> numbers;
    Must(client.ReadTrajectory(
        map, 2, /*with_covariance=*/false, [&](const v1::TrajectoryPose& pose) {
          const v1::Pose2& at = pose.map_from_body();
          numbers.insert(numbers.end(), {1.0 * pose.sequence(), at.x(), at.y(), at.yaw()});
        }));
    return numbers;
  };
  const v1::OccupancyGrid grid = Must(alone.client().ReadOccupancy(Convoy::kMap));
  const std::vector<double> path = poses(alone.client(), Convoy::kMap);
  ASSERT_GT(grid.cells().size(), 1'000);
  ASSERT_GT(path.size(), 100);
  const auto expect_whole = [&](const client::Client& client, const std::string& map) {
    const v1::OccupancyGrid copy = Must(client.ReadOccupancy(map));
    // A revision rounds its surfaces to 1/128 of a cell, which takes a few into the next cell.
    EXPECT_NEAR(copy.origin().x(), grid.origin().x(), grid.cell_size() / 128) << map;
    EXPECT_NEAR(copy.origin().y(), grid.origin().y(), grid.cell_size() / 128) << map;
    ASSERT_EQ(copy.cells().size(), grid.cells().size()) << map;
    int changed = 0;
    for (size_t i = 0; i < grid.cells().size(); ++i) {
      const auto kind = [&](const v1::OccupancyGrid& of) {
        return static_cast<uint8_t>(of.cells()[i]) / 51;
      };
      changed += kind(copy) != kind(grid);
    }
    EXPECT_LT(changed, grid.cells().size() / 100) << map;
    // Stored poses are rounded to 10 µm and 10 µrad.
    EXPECT_THAT(poses(client, map), testing::Pointwise(testing::DoubleNear(1e-5), path)) << map;
  };

  const TestCluster cluster;
  const TempFolder folder;
  Must(alone.client().ExportMap(Convoy::kMap, folder.Path("out")));
  Must(cluster.ClientOf(0).ImportMap("moved", folder.Path("out")));
  expect_whole(cluster.ClientOf(1), "moved");
  Must(cluster.ClientOf(2).ExportMap("moved", folder.Path("back")));
  Must(alone.client().ImportMap("returned", folder.Path("back")));
  expect_whole(alone.client(), "returned");
  EXPECT_TRUE(Must(alone.client().ReadOccupancy("returned")).SerializeAsString() ==
              Must(cluster.ClientOf(1).ReadOccupancy("moved")).SerializeAsString());
}

TEST(AnyReplica, ListsTheMapOfOneThatHasOnlyJustJoined) {
  TestCluster cluster;
  const client::Client witness = cluster.ClientOf(1);
  cluster.replica(0).Signal(SIGTERM);
  cluster.replica(0).Wait();
  cluster.Restart(0);
  Must(cluster.ClientOf(0).CreateMap("depot"));
  EXPECT_EQ(Must(witness.ListMaps()).size(), 1);
}

TEST(AnyReplica, HoldsACallerToItsToken) {
  const TempFolder folder;
  const auto token = [&](const std::string& role) {
    const Outcome made =
        RunDriftless({"tokens", "create", role, "--role", role, "--file", folder.Path("tokens")});
    EXPECT_EQ(made.exit_code, 0) << made.err;
    return std::string(absl::StripAsciiWhitespace(made.out));
  };
  const std::string admin = token("admin");
  const std::string viewer = token("viewer");
  const TestCluster cluster({"--lease=600", "--tokens=" + folder.Path("tokens")});
  Must(cluster.ClientOf(0, admin).CreateMap("depot"));
  EXPECT_TRUE(absl::IsUnauthenticated(cluster.ClientOf(1).GetMap("depot").status()));
  const httplib::Result metrics = httplib::Client("http://" + cluster.http_address(1))
                                      .Get("/metrics", {{"Authorization", "Bearer " + viewer}});
  ASSERT_TRUE(metrics);
  EXPECT_THAT(metrics->body,
              testing::HasSubstr("driftless_failed_calls_total{code=\"unauthenticated\"} 1\n"));
  EXPECT_TRUE(absl::IsUnauthenticated(cluster.ClientOf(1).Open("depot", "forklift").status()));
  EXPECT_EQ(Must(cluster.ClientOf(1, viewer).ListMaps()).size(), 1);
  EXPECT_TRUE(absl::IsPermissionDenied(cluster.ClientOf(1, viewer).DeleteMap("depot")));
  Must(cluster.ClientOf(1, admin).DeleteMap("depot"));
}

TEST(PeerPort, RefusesACallerWithoutTheSecret) {
  TestCluster cluster;
  const server::Replica replica = Must(cluster.store().ReadDirectory()).replicas.at(0);
  const server::Peer peer(replica);
  const auto list = [&](const std::string& secret) {
    grpc::ClientContext context;
    if (!secret.empty()) context.AddMetadata(server::kPeerSecretHeader, secret);
    v1::ListMapsResponse maps;
    return v1::Maps::NewStub(peer.channel())->ListMaps(&context, {}, &maps).error_code();
  };
  EXPECT_EQ(list(replica.secret), grpc::OK);
  EXPECT_EQ(list(""), grpc::UNAUTHENTICATED);
  EXPECT_EQ(list(replica.secret + "0"), grpc::UNAUTHENTICATED);

  // A session's line carries no token, so the secret is all that guards it.
  grpc::ClientContext context;
  std::promise<grpc::Status> ended;
  const grpc::ByteBuffer nothing(nullptr, 0);
  grpc::ByteBuffer reply;
  grpc::GenericStub(peer.channel())
      .UnaryCall(&context, "/driftless.peer.v1.Peer/Line", {}, &nothing, &reply,
                 [&](const grpc::Status& status) { ended.set_value(status); });
  EXPECT_EQ(ended.get_future().get().error_code(), grpc::UNAUTHENTICATED);
}

}  // namespace
}  // namespace driftless::harness
