// What the fleet's server makes of reports that are repeated, another's, or damaged.

#include <grpcpp/channel.h>

#include <random>

#include "driftless/follow/v1/follow.grpc.pb.h"
#include "server/revisions/compression.h"
#include "server/store/store.h"
#include "tests/end_to_end/on_board/depot.h"

namespace driftless::harness {
namespace {

namespace wire = ::driftless::follow::v1;

class OnBoardReportsTest : public OnBoardTest {
 protected:
  // All that a vehicle's server keeps of a drive without a link.
  wire::Reports Record(const sim::Simulation& simulation) {
    radio.Cut();
    board.Start();
    Drive drive(board.Connect(), "depot", simulation, 2);
    drive.Until(0.3);
    Must(drive.session().Close());
    board.Stop(SIGTERM);
    wire::Reports reports;
    const auto store = Must(server::OpenSqliteStore(board.folder()));
    for (const server::Record& record : Must(store->Read(1, server::Table::kOutbox, 0, 1'000))) {
      wire::Reports::Entry& entry = *reports.add_entries();
      entry.set_number(record.key + 1);
      entry.set_report(server::Decompress(*record.bytes).value());
    }
    return reports;
  }

  absl::StatusOr<wire::DeliverResponse> Deliver(const wire::Reports& reports,
                                                const std::string& bearer) const {
    wire::DeliverRequest request;
    request.set_map("depot");
    request.set_reports(server::Compress(reports.SerializeAsString()));
    grpc::ClientContext context;
    context.AddMetadata("authorization", "Bearer " + bearer);
    wire::DeliverResponse response;
    const grpc::Status status =
        wire::Follow::NewStub(office.channel())->Deliver(&context, request, &response);
    if (status.ok()) return response;
    return absl::Status(static_cast<absl::StatusCode>(status.error_code()), status.error_message());
  }
};

TEST_F(OnBoardReportsTest, ARepeatAddsNothing) {
  const wire::Reports reports = Record(YardDrive(1));
  wire::Reports half = reports;
  half.mutable_entries()->DeleteSubrange(half.entries_size() / 2, half.entries_size() / 2);
  for (const wire::Reports& delivery : {half, half, reports, reports})
    EXPECT_EQ(Must(Deliver(delivery, token)).news_size(), 0);
  const v1::Session session = AwaitEnded()[0];
  Must(office.SettleMap("depot"));
  const v1::MapStatistics repeated = Must(office.GetMap("depot")).statistics();
  EXPECT_EQ(PathOf(session).size(), session.accepted_count());

  Must(office.DeleteMap("depot"));
  Must(Deliver(reports, token));
  Must(office.SettleMap("depot"));
  const v1::MapStatistics once = Must(office.GetMap("depot")).statistics();
  EXPECT_EQ(repeated.anchors(), once.anchors());
  EXPECT_EQ(repeated.landmarks(), once.landmarks());
}

TEST_F(OnBoardReportsTest, ATokenSpeaksOnlyForItsOwnVehicle) {
  const wire::Reports reports = Record(YardDrive(1, "another"));
  const wire::DeliverResponse response = Must(Deliver(reports, token));
  ASSERT_EQ(response.news_size(), reports.entries_size());
  EXPECT_THAT(response.news(0).refusal(), testing::HasSubstr("not for this vehicle"));
  EXPECT_THAT(Deliver(reports, "driftless_guess").status(),
              FailsWith(absl::StatusCode::kUnauthenticated, "token"));
  EXPECT_TRUE(Must(office.ListMaps()).empty());
}

TEST_F(OnBoardReportsTest, DamagedOnesAreRefusedOrHarmless) {
  sim::Vehicle robot = Robot(OfficeLaps(1));
  robot.landmarks = sim::LandmarkDetector{.sight = {.max_range = 5}};
  const wire::Reports sound = Record(
      sim::Simulation({Office(1).Add(sim::PolesAlong(robot.route, 40, 1.4, 1, 1)), {robot}}));
  std::mt19937 random(1);
  int refused = 0;
  for (int round = 0; round < 40; ++round) {
    wire::Reports damaged = sound;
    for (wire::Reports::Entry& entry : *damaged.mutable_entries()) {
      std::string& bytes = *entry.mutable_report();
      bytes[random() % bytes.size()] ^= 1 << random() % 8;
    }
    const absl::StatusOr<wire::DeliverResponse> response = Deliver(damaged, token);
    // One may have come to claim that it is a roadside sensor's.
    if (absl::IsPermissionDenied(response.status())) continue;
    refused += Must(response).news_size();
    Must(office.SettleMap("depot"));
    Must(office.DeleteMap("depot", /*force=*/true));
  }
  EXPECT_GT(refused, 0);
}

}  // namespace
}  // namespace driftless::harness
