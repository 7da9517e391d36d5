// An operator, a vehicle and its map, each on another replica.
#include <gtest/gtest.h>

#include "tests/end_to_end/cluster/test_cluster.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

TEST(AnyReplica, PassesAHintToAVehicleAndItsScanToTheOperator) {
  const TestCluster cluster;
  Must(cluster.ClientOf(0).CreateMap("depot"));
  const client::Client vehicles = cluster.ClientOf(1);
  const client::Client operators = cluster.ClientOf(2);
  client::Session session = Must(vehicles.Open("depot", "forklift"));
  Must(session.Localize(WithStart(OdometryAt(0, 0), 0, 0)));
  Must(operators.FreezeMap("depot"));
  Must(operators.HintSession(FromText<v1::HintSessionRequest>(
      "map: 'depot' vehicle: 'forklift' "
      "map_from_body { mean { x: 30 } covariance { xx: 0.1 yy: 0.1 yawyaw: 0.01 } }")));
  double time = 0;
  EXPECT_TRUE(Eventually([&] {
    return std::abs(Must(session.Localize(OdometryAt(time += 0.01, 0))).map_from_body().x() - 30) <
           0.1;
  }));
  EXPECT_TRUE(Eventually([&] {
    Must(session.Localize(
        MeasuredAt(time += 0.01, "range_scan { angle_increment: 1 range_max: 9 ranges: [2, 3] }")));
    return Must(operators.SampleScan("depot", session.id())).points_size() == 2;
  }));
}

}  // namespace
}  // namespace driftless::harness
