// A replica whose URL names a primary and a real standby.

#include "absl/strings/str_cat.h"
#include "server/ops/http_library.h"
#include "tests/end_to_end/cluster/test_cluster.h"
#include "tests/end_to_end/harness/expect.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

class Standby : public testing::Test {
 protected:
  int Readiness() const {
    const httplib::Result result =
        httplib::Client("http://" + replica_.http_address()).Get("/healthz");
    return result ? result->status : 0;
  }

  // With a session open, the primary dies; and `recover` brings a primary back.
  template <typename Recover>
  void ExpectToOutliveThePrimary(const Recover& recover) {
    const client::Client client = PatientClient(replica_.address());
    client::Session session = Must(client.Open("site", "van"));
    int sent = 0;
    const auto durable = [&] {
      ++sent;
      return Must(session.Localize(OdometryAt(sent / 10.0, sent / 10.0))).durable_sequence();
    };
    ASSERT_TRUE(Eventually([&] { return durable() > 0; }));
    EXPECT_EQ(Readiness(), 200);

    primary_.Crash();
    ASSERT_TRUE(Eventually([&] { return Readiness() == 503; }));
    // Long enough for the lease to end, and for the replica to have tried the standby.
    absl::SleepFor(absl::Seconds(2));
    EXPECT_EQ(Readiness(), 503);
    const int sent_before = sent;
    EXPECT_LE(durable(), sent_before);

    const Postgres& database = recover();
    EXPECT_TRUE(Eventually([&] { return Readiness() == 200; }));
    EXPECT_TRUE(Eventually([&] { return durable() > sent_before; }));
    Must(client.CreateMap("second"));
    EXPECT_NE(Must(Must(server::OpenPostgresStore(database.url()))->OwnerOf("site")), "");
  }

  Postgres primary_;
  Postgres standby_{&primary_};
  // The standby comes first, so that even the first connection has to pass it over.
  ServerProcess replica_{
      {absl::StrCat("--store=postgresql://driftless@", standby_.port().address(), ",",
                    primary_.port().address(), "/postgres?sslmode=disable&gssencmode=disable"),
       "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--lease=1", "--checkpoint-every=0.1",
       "--threads=2"}};
};

TEST_F(Standby, AReplicaIsUnreadyUntilThePrimaryHasRestarted) {
  ExpectToOutliveThePrimary([&]() -> const Postgres& {
    primary_.Start();
    return primary_;
  });
}

TEST_F(Standby, AReplicaFollowsAPromotion) {
  ExpectToOutliveThePrimary([&]() -> const Postgres& {
    standby_.Promote();
    return standby_;
  });
}

}  // namespace
}  // namespace driftless::harness
