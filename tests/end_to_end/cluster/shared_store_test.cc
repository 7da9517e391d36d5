// What only the shared store has: leases, and a database at the far end of a network.
#include "server/store/shared_store.h"

#include <gtest/gtest.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <future>

#include "absl/strings/match.h"
#include "tests/end_to_end/cluster/postgres.h"
#include "tests/end_to_end/harness/expect.h"

namespace driftless::harness {
namespace {

absl::Status PutHead(server::Store& store, const server::MapClaim& map, const std::string& head) {
  const server::Change change{map,
                              {{server::Table::kHead, 0, std::make_shared<std::string>(head)}}};
  return store.Write({&change, 1});
}

std::string HeadOf(server::Store& store, const server::MapClaim& map) {
  return *Must(store.ReadOne(map.id, server::Table::kHead, 0));
}

std::unique_ptr<server::SharedStore> LeaseHolder(const Postgres& database) {
  auto store = Must(server::OpenPostgresStore(database.url()));
  Must(store->Renew({}, absl::Hours(1)));
  return store;
}

TEST(SharedStore, MapChangesHandsOnlyWhenItsLeaseEndsOrItIsReleased) {
  const Postgres database;
  const auto first = LeaseHolder(database);
  const auto second = LeaseHolder(database);
  EXPECT_EQ(first->local_host(), "127.0.0.1");
  const server::MapClaim made = Must(first->CreateMap("depot", ""));
  Must(PutHead(*first, made, "first"));
  EXPECT_TRUE(absl::IsFailedPrecondition(second->Claim(made.id).status()));
  EXPECT_EQ(Must(second->OwnerOf("depot")), first->replica_id());

  Must(first->Renew({}, absl::ZeroDuration()));
  EXPECT_EQ(Must(second->OwnerOf("depot")), "");
  const server::MapClaim taken = Must(second->Claim(made.id));
  Must(PutHead(*second, taken, "second"));
  Must(first->Renew({}, absl::Hours(1)));
  EXPECT_TRUE(absl::IsAborted(PutHead(*first, made, "stale")));
  EXPECT_TRUE(absl::IsAborted(first->Release(made)));
  EXPECT_EQ(HeadOf(*first, made), "second");

  Must(second->Release(taken));
  EXPECT_TRUE(absl::IsAborted(PutHead(*second, taken, "released")));
  Must(first->Claim(made.id));
}

TEST(SharedStore, OfTwoWhoClaimAtOnceOneWins) {
  const Postgres database;
  const std::array stores = {LeaseHolder(database), LeaseHolder(database)};
  const server::MapClaim made = Must(stores[0]->CreateMap("depot", ""));
  Must(stores[0]->Release(made));
  for (int round = 0; round < 100; ++round) {
    auto rival = std::async(std::launch::async, [&] { return stores[1]->Claim(made.id); });
    const std::array claims = {stores[0]->Claim(made.id), rival.get()};
    ASSERT_NE(claims[0].ok(), claims[1].ok());
    const int winner = claims[0].ok() ? 0 : 1;
    Must(stores[winner]->Release(*claims[winner]));
  }
}

TEST(SharedStore, IsUnavailableWhileTheDatabaseIsAwayAndThenGoesOn) {
  Postgres database;
  const auto store = LeaseHolder(database);
  const server::MapClaim map = Must(store->CreateMap("depot", "before"));
  database.Crash();
  EXPECT_THAT(PutHead(*store, map, "during"),
              FailsWith(absl::StatusCode::kUnavailable, "PostgreSQL"));
  database.Start();
  EXPECT_EQ(HeadOf(*store, map), "before");
  EXPECT_TRUE(Eventually([&] { return PutHead(*store, map, "after").ok(); }));
  EXPECT_EQ(HeadOf(*store, map), "after");
}

// Passes connections on to the database. It cuts off the one that sends "delayed", and keeps that
// request.
class DelayingProxy {
 public:
  explicit DelayingProxy(const Postgres* database) : database_(*database) {
    listen(port_.socket(), SOMAXCONN);
    acceptor_ = std::async(std::launch::async, [this] {
      std::vector<std::future<void>> pumps;
      for (int client = 0; (client = accept(port_.socket(), nullptr, nullptr)) >= 0;)
        pumps.push_back(std::async(std::launch::async, [this, client] { Pump(client); }));
    });
  }
  ~DelayingProxy() { shutdown(port_.socket(), SHUT_RDWR); }

  std::string url() const { return Postgres::UrlAt(port_); }

  // Returns once the database has answered the request.
  void Deliver() {
    const auto [server, request] = kept_.get_future().get();
    Send(server, request);
    EXPECT_FALSE(Receive(server).empty());
    close(server);
  }

 private:
  static std::string Receive(int socket) {
    std::string bytes(1 << 16, '\0');
    bytes.resize(std::max<ssize_t>(0, read(socket, bytes.data(), bytes.size())));
    return bytes;
  }

  static void Send(int socket, const std::string& bytes) {
    EXPECT_EQ(send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL), std::ssize(bytes));
  }

  void Pump(int client) {
    const int server = database_.port().Connect();
    std::array<pollfd, 2> ends = {{{client, POLLIN}, {server, POLLIN}}};
    std::string bytes;
    while (poll(ends.data(), ends.size(), -1) > 0) {
      const bool is_request = ends[0].revents != 0;
      bytes = Receive(is_request ? client : server);
      if (bytes.empty() || absl::StrContains(bytes, "delayed")) break;
      Send(is_request ? server : client, bytes);
    }
    close(client);
    bytes.empty() ? void(close(server)) : kept_.set_value({server, bytes});
  }

  const Postgres& database_;
  ReservedPort port_;
  std::promise<std::pair<int, std::string>> kept_;
  std::future<void> acceptor_;
};

TEST(SharedStore, WriteThatWasGivenUpCannotLandOnALaterOne) {
  const Postgres database;
  DelayingProxy proxy(&database);
  const auto store = Must(server::OpenPostgresStore(proxy.url()));
  const server::MapClaim map = Must(store->CreateMap("depot", ""));
  ASSERT_TRUE(absl::IsUnavailable(PutHead(*store, map, "delayed")));
  ASSERT_TRUE(Eventually([&] { return PutHead(*store, map, "later").ok(); }));
  proxy.Deliver();
  EXPECT_EQ(HeadOf(*store, map), "later");
}

TEST(SharedStore, MalformedUrlIsRefusedWithoutQuotingItsPassword) {
  const absl::Status status = server::OpenPostgresStore("postgresql://me:hunter2@[::1/db").status();
  EXPECT_THAT(status, FailsWith(absl::StatusCode::kInvalidArgument, "not a PostgreSQL URL"));
  EXPECT_FALSE(absl::StrContains(status.message(), "hunter2"));
}

}  // namespace
}  // namespace driftless::harness
