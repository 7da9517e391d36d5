// Who is let in, on both ports, and the server's configuration.

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "server/ops/http_library.h"
#include "server/ops/secrets.h"
#include "tests/end_to_end/dependability/durable_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

class Access : public testing::Test {
 protected:
  std::string Token(const std::string& name, const std::string& role,
                    const std::vector<std::string>& more = {}) const {
    std::vector<std::string> flags = {"tokens", "create", name, "--role", role, "--file", tokens};
    flags.insert(flags.end(), more.begin(), more.end());
    const Outcome made = RunDriftless(flags);
    EXPECT_EQ(made.exit_code, 0) << made.err;
    return std::string{absl::StripAsciiWhitespace(made.out)};
  }

  client::TlsOptions NewIdentity(const std::string& name) const {
    const server::KeyPair pair = Must(server::MakeSelfSigned("localhost"));
    return {.certificate = files.Write(name + ".pem", pair.certificate),
            .key = files.Write(name + ".key", pair.key)};
  }

  static client::Client As(const TestServer& server, const std::string& token) {
    return Must(client::Client::Connect(server.address(),
                                        {.retry_for = absl::ZeroDuration(), .token = token}));
  }

  static std::string Named(const std::string& address) {
    return "localhost" + address.substr(address.find(':'));
  }

  // Zero if there is no answer.
  static int HttpCode(httplib::Client&& client, const char* path,
                      const httplib::Headers& headers = {}) {
    const httplib::Result result = client.Get(path, headers);
    return result ? result->status : 0;
  }

  const TempFolder files;
  const std::string tokens = files.Path("tokens.json");
  const std::string admin = Token("root", "admin");
};

// Calls any method with a request about the map "site".
grpc::StatusCode CallAboutSite(const client::Client& client,
                               const google::protobuf::MethodDescriptor& method,
                               const std::string& token) {
  const std::map<std::string, std::string> unusual = {
      {"CreateMap", "map { name: 'site' }"},
      {"ListMaps", ""},
      {"UploadLayer", "header { map: 'site' landmarks {} }"},
      {"Localize", "open { map: 'site' vehicle: 'van' }"}};
  const std::unique_ptr<google::protobuf::Message> request(
      google::protobuf::MessageFactory::generated_factory()
          ->GetPrototype(method.input_type())
          ->New());
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(
      unusual.contains(method.name()) ? unusual.at(method.name()) : "map: 'site'", request.get()));
  grpc::ClientContext context;
  if (!token.empty()) context.AddMetadata("authorization", "Bearer " + token);
  grpc::CompletionQueue queue;
  const auto call =
      grpc::GenericStub(client.channel())
          .PrepareCall(&context, "/" + method.service()->full_name() + "/" + method.name(), &queue);
  const auto await = [&] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  call->StartCall(&queue);
  await();
  const grpc::Slice bytes(request->SerializeAsString());
  call->WriteLast(grpc::ByteBuffer(&bytes, 1), {}, &queue);
  await();
  grpc::ByteBuffer response;
  call->Read(&response, &queue);
  const bool answered = await();
  if (answered) context.TryCancel();
  grpc::Status status;
  call->Finish(&status, &queue);
  await();
  return answered ? grpc::OK : status.error_code();
}

TEST_F(Access, EveryCallRefusesEveryRoleButItsOwn) {
  const std::map<std::string, std::string> by_role = {
      {"vehicle", Token("van", "vehicle")},
      {"infrastructure", Token("mast", "infrastructure", {"--vehicle", "*"})},
      {"viewer", Token("desk", "viewer")}};
  const std::string elsewhere = Token("lyon", "admin", {"--map", "lyon-*"});
  TestServer server({.tokens = tokens}, {.token = admin});
  const std::set<std::string> viewers = {
      "GetMap",         "ListMaps",         "GetSession",        "ListSessions", "WatchPoses",
      "ReadTrajectory", "ReadOccupancy",    "ReadLandmarks",     "ReadRoads",    "ReadGraph",
      "ListRevisions",  "CompareRevisions", "ListChangedPlaces", "SampleScan",   "ReadPointCloud"};
  const std::set<std::string> everyones = {"GetMap", "ListMaps", "ReadOccupancy"};
  int methods = 0;
  for (const auto* file :
       {v1::GetMapRequest::descriptor()->file(), v1::OpenSession::descriptor()->file()}) {
    for (int i = 0; i < file->service(0)->method_count(); ++i, ++methods) {
      const google::protobuf::MethodDescriptor& method = *file->service(0)->method(i);
      SCOPED_TRACE(method.name());
      const auto call = [&](const std::string& token) {
        return CallAboutSite(server.client(), method, token);
      };
      EXPECT_EQ(call(""), grpc::UNAUTHENTICATED);
      EXPECT_EQ(call("driftless_guess"), grpc::UNAUTHENTICATED);
      const std::string own = method.name() == "Localize"       ? "vehicle"
                              : viewers.contains(method.name()) ? "viewer"
                                                                : "admin";
      const bool is_for_all = everyones.contains(method.name());
      for (const auto& [role, token] : by_role)
        EXPECT_EQ(call(token) == grpc::PERMISSION_DENIED, role != own && !is_for_all) << role;
      EXPECT_EQ(call(elsewhere), method.name() == "ListMaps" ? grpc::OK : grpc::PERMISSION_DENIED);
      EXPECT_THAT(call(admin),
                  testing::Not(testing::AnyOf(grpc::PERMISSION_DENIED, grpc::UNAUTHENTICATED)));
    }
  }
  EXPECT_GE(methods, 20);
  Must(server.client().CreateMap("lyon-1"));
  EXPECT_EQ(Must(As(server, elsewhere).ListMaps()).size(), 1);
}

TEST_F(Access, AVehicleCannotWriteAsAnotherNorTakeItsSession) {
  const std::string van = Token("van", "vehicle", {"--map", "site"});
  const std::string mast = Token("mast", "infrastructure");
  TestServer server({.tokens = tokens}, {.token = admin});
  client::Session truck = Must(server.client().Open("site", "truck"));
  const auto open = [&](const std::string& token, const std::string& text) {
    return As(server, token).Open(FromText<v1::OpenSession>("map: 'site' " + text)).status();
  };
  const std::string station = " station { covariance { xx: 1 yy: 1 yawyaw: 1 } }";
  const auto denied = FailsWith(absl::StatusCode::kPermissionDenied, "token");
  EXPECT_THAT(open(van, "vehicle: 'truck'"), denied);
  EXPECT_THAT(open(van, "vehicle: 'van'" + station), denied);
  EXPECT_THAT(open(van, "vehicle: 'van' lockstep: true"), denied);
  EXPECT_THAT(open(van, "vehicle: 'van' resumable: true resume_session_id: 1"),
              FailsWith(absl::StatusCode::kFailedPrecondition, "another vehicle"));
  Must(open(van, "vehicle: 'van'"));
  Must(open(mast, "vehicle: 'mast'" + station));
  Must(truck.Localize(OdometryAt(0, 0)));
}

TEST_F(Access, TokensAreStoredAsHashesAndChangeWithoutARestart) {
  TestServer server({.tokens = tokens}, {.token = admin});
  const std::string van = Token("van", "vehicle");
  EXPECT_THAT(files.Read("tokens.json"), testing::Not(testing::HasSubstr(van.substr(10))));
  ASSERT_TRUE(Eventually([&] { return As(server, van).Open("site", "van").ok(); }));
  client::Session session = Must(As(server, van).Open("site", "van"));
  EXPECT_EQ(RunDriftless({"tokens", "revoke", "van", "--file", tokens}).exit_code, 0);
  EXPECT_TRUE(Eventually(
      [&] { return absl::IsUnauthenticated(session.Localize(OdometryAt(0, 0)).status()); }));

  files.Write("tokens.json", "{ half a file");
  absl::SleepFor(absl::Seconds(1));
  Must(server.client().ListMaps());
  EXPECT_THAT(server::Server::Start({.tokens = tokens}).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "not a token file"));
}

TEST_F(Access, TheHttpPortObeysTheSameRulesButForHealth) {
  const std::string viewer = Token("desk", "viewer");
  const std::string van = Token("van", "vehicle");
  TestServer server({.http = "127.0.0.1:0", .tokens = tokens});
  const auto code = [&](const char* path, const httplib::Headers& headers = {}) {
    return HttpCode(httplib::Client("http://" + server.http_address()), path, headers);
  };
  EXPECT_EQ(code("/healthz"), 200);
  EXPECT_EQ(code("/livez"), 200);
  EXPECT_EQ(code("/metrics"), 401);
  EXPECT_EQ(code("/"), 401);
  EXPECT_EQ(code("/metrics", {{"Authorization", "Bearer " + van}}), 403);
  EXPECT_EQ(code("/metrics", {{"Authorization", "Bearer " + viewer}}), 200);
  EXPECT_EQ(code("/metrics", {httplib::make_basic_authentication_header("anyone", viewer)}), 200);

  TestServer open({.http = "127.0.0.1:0"});
  EXPECT_EQ(HttpCode(httplib::Client("http://" + open.http_address()), "/metrics",
                     {{"Host", "rebound.example"}}),
            403);
}

TEST_F(Access, AFailedHandshakeGetsOneMessageWithItsCauseOnEachSide) {
  const client::TlsOptions own = NewIdentity("server");
  ServerProcess program({"--listen=127.0.0.1:0", "--http=127.0.0.1:0",
                         "--data=" + files.Path("data"), "--tls-cert=" + own.certificate,
                         "--tls-key=" + own.key});
  const TestServer plain;
  const auto failure = [&](const std::string& address, const client::TlsOptions& tls) {
    return std::string{
        client::Client::Connect(address, {.connect_timeout = absl::Seconds(1), .tls = tls})
            .status()
            .message()};
  };
  using testing::HasSubstr;
  EXPECT_THAT(failure(Named(program.address()), {}), HasSubstr("needs TLS"));
  EXPECT_THAT(failure(program.address(), {.ca = own.certificate}), HasSubstr("for another name"));
  EXPECT_THAT(failure(Named(plain.address()), {.ca = own.certificate}), HasSubstr("has no TLS"));
  EXPECT_EQ(RunDriftless({"maps", "list", "--server", Named(program.address()), "--tls-ca",
                          NewIdentity("other").certificate})
                .err,
            "driftless: no server answers at " + Named(program.address()) +
                ": its certificate is not trusted, or has expired\n");

  const std::string cause = R"("event":"handshake failed","detail":"a client does not use TLS")";
  const std::string log = program.AwaitLog(cause);
  EXPECT_EQ(log.find(cause), log.rfind(cause));
}

TEST_F(Access, TlsNeedsAClientCertificateIfAskedAndTakesANewOneOfItsOwn) {
  const client::TlsOptions own = NewIdentity("server");
  client::TlsOptions friendly = NewIdentity("friend");
  client::TlsOptions stranger = NewIdentity("stranger");
  friendly.ca = stranger.ca = own.certificate;
  const auto server = Must(server::Server::Start(
      {.http = "127.0.0.1:0", .tls = {own.certificate, own.key, friendly.certificate}}));
  const auto let_in = [&](const client::TlsOptions& tls,
                          absl::Duration patience = absl::Milliseconds(300)) {
    const auto client = client::Client::Connect(
        Named(server->address()),
        {.connect_timeout = patience, .retry_for = absl::ZeroDuration(), .tls = tls});
    return client.ok() && client->ListMaps().ok();
  };
  const auto code = [&](const client::TlsOptions& tls, const char* path) {
    httplib::Client https("https://" + Named(server->http_address()), tls.certificate, tls.key);
    https.set_ca_cert_path(own.certificate);
    return HttpCode(std::move(https), path);
  };
  EXPECT_TRUE(let_in(friendly, absl::Seconds(30)));
  EXPECT_FALSE(let_in({}));
  EXPECT_FALSE(let_in({.ca = own.certificate}));
  EXPECT_FALSE(let_in(stranger));
  EXPECT_EQ(code(friendly, "/metrics"), 200);
  EXPECT_EQ(code({}, "/metrics"), 403);
  EXPECT_EQ(code({}, "/healthz"), 200);
  EXPECT_EQ(code(stranger, "/metrics"), 0);

  NewIdentity("server");
  EXPECT_TRUE(let_in(friendly, absl::Seconds(30)));
  EXPECT_EQ(code(friendly, "/metrics"), 200);
}

TEST_F(Access, AListenerBeyondLoopbackNeedsTlsAndTokens) {
  const client::TlsOptions own = NewIdentity("server");
  const auto refused = FailsWith(absl::StatusCode::kInvalidArgument, "--insecure");
  EXPECT_THAT(server::Server::Start({.listen = "0.0.0.0:0", .tokens = tokens}).status(), refused);
  EXPECT_THAT(server::Server::Start({.http = "[::]:0", .tls = {own.certificate, own.key}}).status(),
              refused);
  EXPECT_THAT(server::Server::Start({.tls = {own.certificate, NewIdentity("other").key}}).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "other.key"));
}

TEST(Configuration, FlagsOverrideTheFileAndAnUnknownKeyIsAnError) {
  const TempFolder files;
  DurableServer server({"--config", files.Write("good.toml", "max-maps = 1\nmax-sessions = 1\n"),
                        "--max-maps", "2"});
  server.Start();
  const client::Client client = server.Connect();
  Must(client.CreateMap("first"));
  const client::Session only = Must(client.Open("second", "robot"));
  EXPECT_THAT(client.Open("second", "other").status(),
              FailsWith(absl::StatusCode::kResourceExhausted, "1 open sessions"));

  for (const auto& [text, cause] :
       {std::pair("max-mapps = 1\n", "unknown key max-mapps"), {"max-maps = -1\n", "max-maps"}}) {
    const Outcome outcome =
        ServerProcess({"--config", files.Write("bad.toml", text), "--listen", "127.0.0.1:0",
                       "--http", "", "--data", files.Path("data")})
            .Wait();
    EXPECT_EQ(outcome.exit_code, 2);
    EXPECT_THAT(outcome.err, testing::HasSubstr(cause));
  }
}

TEST(Bounds, AStreamOverTheRateIsEndedAndAFullMapServesOnlyOnceFrozen) {
  TestServer server({.limits = {.rate = 1, .anchors_per_map = 3}, .checkpoint_seconds = 0.1});
  const client::Client& client = server.client();
  v1::MeasurementBatch flood;
  for (int i = 0; i < 100; ++i) *flood.add_measurements() = OdometryAt(0, 0);
  client::Session hasty = Must(client.Open("site", "hasty"));
  // The stream may have ended by the time that the write returns.
  const absl::Status sent = hasty.Send(&flood);
  EXPECT_THAT(sent.ok() ? hasty.Receive().status() : sent,
              FailsWith(absl::StatusCode::kResourceExhausted, "1 measurements a second"));

  client::Session far = Must(client.Open("site", "far"));
  for (int i = 0; i < 3; ++i) Must(far.Localize(OdometryAt(5 * i, 5 * i)));
  Must(client.SettleMap("site"));
  EXPECT_THAT(client.Open("site", "late").status(),
              FailsWith(absl::StatusCode::kResourceExhausted, "3 anchors"));
  Must(client.FreezeMap("site"));
  Must(client.Open("site", "late"));
}

}  // namespace
}  // namespace driftless::harness
