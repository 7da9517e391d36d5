// The server as a process: health, reflection, metrics, limits, ports and shutdown.

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <csignal>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "server/ops/address.h"
#include "server/ops/http_library.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using absl::StatusCode;
using testing::HasSubstr;

constexpr char kAnyPort[] = "127.0.0.1:0";

// The status and the body.
std::string HttpGet(const std::string& address, const char* path) {
  const httplib::Result result = httplib::Client("http://" + address).Get(path);
  return result ? std::to_string(result->status) + " " + result->body : "no answer";
}

// Sends one message and returns the first in reply, both in wire format: Debian has no stubs for
// gRPC's own services.
std::string CallWithBytes(const TestServer& server, const std::string& method,
                          const std::string& request) {
  grpc::ClientContext context;
  grpc::CompletionQueue queue;
  const grpc::Slice sent(request);
  const auto call = grpc::GenericStub(server.client().channel())
                        .PrepareUnaryCall(&context, method, grpc::ByteBuffer(&sent, 1), &queue);
  grpc::ByteBuffer response;
  grpc::Status status;
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool ok = false;
  grpc::Slice received;
  if (!queue.Next(&tag, &ok) || !response.DumpToSingleSlice(&received).ok()) return "";
  return {received.begin(), received.end()};
}

TEST(Server, IsHealthyAndDescribesItsServices) {
  TestServer server({.http = kAnyPort});
  EXPECT_EQ(HttpGet(server.http_address(), "/healthz"), "200 ok\n");
  EXPECT_THAT(HttpGet(server.http_address(), "/other"), testing::StartsWith("404"));
  const std::string serving = "\x08\x01";
  EXPECT_EQ(CallWithBytes(server, "/grpc.health.v1.Health/Check", ""), serving);
  for (const std::string name : {"driftless.v1.Localization", "driftless.v1.Maps"}) {
    const std::string request = std::string{'\x0a', static_cast<char>(name.size())} + name;
    EXPECT_EQ(CallWithBytes(server, "/grpc.health.v1.Health/Check", request), serving) << name;
  }
  const std::string list_services = "\x3a\x01*";
  EXPECT_THAT(
      CallWithBytes(server, "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                    list_services),
      testing::AllOf(HasSubstr("driftless.v1.Localization"), HasSubstr("driftless.v1.Maps")));
}

TEST(Server, MetricsCountWhatHappenedAndQuoteNoClient) {
  TestServer server({.http = kAnyPort});
  client::Session session = Must(server.client().Open("secret-site", "secret-robot"));
  for (const v1::Measurement& pose : StraightDrive(3)) Must(session.Localize(pose));
  EXPECT_FALSE(session.Localize(MeasuredAt(1, "range_scan { sensor: 'secret' }")).ok());
  EXPECT_FALSE(session.Localize(MeasuredAt(1, "landmarks {}")).ok());
  const std::string page = HttpGet(server.http_address(), "/metrics");
  for (const char* line :
       {"driftless_estimates_total 3\n", "driftless_refusals_total{part=\"range_scan\"} 1\n",
        "driftless_refusals_total{part=\"landmarks\"} 1\n", "driftless_maps 1\n",
        "driftless_sessions{state=\"tracking\"} 1\n", "driftless_request_seconds_count 6\n"}) {
    EXPECT_THAT(page, HasSubstr(line));
  }
  EXPECT_THAT(page, testing::Not(HasSubstr("secret")));
}

TEST(Server, RefusesPastItsLimitsAndRecovers) {
  TestServer server({.limits = {.maps = 1, .sessions = 1}});
  const client::Client& client = server.client();
  const auto full = [](const char* what) {
    return FailsWith(StatusCode::kResourceExhausted, what);
  };
  client::Session first = Must(client.Open("site", "first"));
  EXPECT_THAT(client.Open("site", "second").status(), full("1 open sessions"));
  EXPECT_THAT(client.CreateMap("other").status(), full("1 maps"));
  Must(first.Close());
  Must(Must(client.Open("site", "second")).Close());
}

TEST(Server, CountsOnlyOpenSessionsTowardsAMapsLimit) {
  TestServer server({.limits = {.sessions_per_map = 1}});
  const client::Client& client = server.client();
  client::Session first = Must(client.Open("site", "first"));
  EXPECT_THAT(client.Open("site", "second").status(),
              FailsWith(StatusCode::kResourceExhausted, "limit of 1 open sessions"));
  Must(first.Close());
  Must(Must(client.Open("site", "second")).Close());
}

TEST(Server, TakesAnyHostInBracketsAsOneManifestForBothKindsOfAddressNeeds) {
  EXPECT_THAT(TestServer({.listen = "[127.0.0.1]:0"}).address(), testing::StartsWith("127.0.0.1:"));
  EXPECT_EQ(Must(server::Address::Parse("[fd00::7]:7422")).ToString(), "[fd00::7]:7422");
}

TEST(Server, DoesNotShareAPortWithAnother) {
  TestServer first({.http = kAnyPort});
  EXPECT_THAT(server::Server::Start({.listen = first.address()}).status(),
              FailsWith(StatusCode::kUnavailable, first.address()));
  EXPECT_THAT(server::Server::Start({.http = first.http_address()}).status(),
              FailsWith(StatusCode::kUnavailable, first.http_address()));
  for (const char* address :
       {"7420", ":7420", "127.0.0.1:70000", "::1:7420", "[::1:7420", "127.0.0.1]:7420"}) {
    EXPECT_THAT(server::Server::Start({.listen = address}).status(),
                FailsWith(StatusCode::kInvalidArgument, "HOST:PORT"));
  }
}

TEST(Server, AClientTakesTheFirstAddressThatAnswers) {
  TestServer running;
  TestServer stopped;
  const std::string gone = stopped.address();
  stopped.Stop();
  EXPECT_THAT(client::Client::Connect(gone, {.connect_timeout = absl::Milliseconds(50)}).status(),
              FailsWith(StatusCode::kUnavailable, gone));
  Must(Must(client::Client::Connect(gone + "," + running.address())).CreateMap("site"));
  EXPECT_EQ(Must(running.client().ListMaps()).size(), 1);
}

TEST(ServerProgram, TellsOpenStreamsAndExitsCleanlyOnSigterm) {
  const TempFolder data;
  ServerProcess program({"--listen", kAnyPort, "--http", kAnyPort, "--data", data.Path("")});
  EXPECT_EQ(HttpGet(program.http_address(), "/healthz"), "200 ok\n");
  {
    const client::Client client =
        Must(client::Client::Connect(program.address(), {.retry_for = absl::ZeroDuration()}));
    client::Session session = Must(client.Open("site", "a \"quoted\" robot"));
    Must(session.Localize(OdometryAt(0, 0)));
    program.Signal(SIGTERM);
    program.AwaitLog("session ended");
    EXPECT_THAT(session.Localize(OdometryAt(1, 1)).status(),
                FailsWith(StatusCode::kUnavailable, "shutting down"));
  }
  const Outcome outcome = program.Wait();
  EXPECT_EQ(outcome.exit_code, 0);
  EXPECT_THAT(outcome.err, HasSubstr(R"("vehicle":"a \"quoted\" robot")"));
  EXPECT_THAT(outcome.err, HasSubstr(R"("event":"stopped")"));
}

TEST(ServerProgram, ShedsItsLoopSearchAndNoReplyWhenAMapIsLate) {
  const TempFolder data;
  ServerProcess program({"--listen", kAnyPort, "--http", kAnyPort, "--data", data.Path("")});
  const client::Client client = Must(client::Client::Connect(program.address()));
  client::Session session = Must(client.Open("site", "robot"));
  int sent = 0;
  const auto drive = [&] {
    for (const int end = sent + 20; sent < end; ++sent)
      Must(session.Localize(OdometryAt(sent, 5 * sent)));
  };
  const auto metrics = [&] { return HttpGet(program.http_address(), "/metrics"); };
  const auto nothing_shed = HasSubstr("\ndriftless_shed_searches_total 0\n");
  // A stall makes a map late only if a keyframe is waiting, as it mostly is after a burst.
  for (int stalls = 0; stalls < 30 && testing::Value(metrics(), nothing_shed); ++stalls) {
    drive();
    program.Signal(SIGSTOP);
    absl::SleepFor(absl::Milliseconds(1100));
    program.Signal(SIGCONT);
    drive();
  }
  EXPECT_THAT(metrics(), testing::ContainsRegex("\ndriftless_shed_searches_total [1-9]"));
  EXPECT_THAT(metrics(), HasSubstr(absl::StrCat("driftless_estimates_total ", sent, "\n")));
}

TEST(ServerProgram, FailsWithTheReasonIfItsPortIsTaken) {
  TestServer first;
  const TempFolder data;
  const Outcome outcome =
      ServerProcess({"--listen", first.address(), "--http", kAnyPort, "--data", data.Path("")})
          .Wait();
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err, HasSubstr("cannot listen on " + first.address()));
}

}  // namespace
}  // namespace driftless::harness
