#include "client/cli/load_generator.h"

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <chrono>
#include <deque>

#include "absl/strings/str_cat.h"
#include "client/cpp/grpc_status.h"
#include "core/geometry/status.h"
#include "driftless/v1/localization.grpc.pb.h"

namespace driftless {
namespace {

// gRPC's deadlines are by this clock.
using WallClock = std::chrono::system_clock;

constexpr std::chrono::minutes kLoadPatience{1};

class LoadRun {
 public:
  LoadRun(const std::vector<client::Client>& connections, const std::string& token,
          std::vector<LoadScript> scripts) {
    for (LoadScript& script : scripts) {
      Player& player = players_.emplace_back();
      player.script = std::move(script);
      if (!token.empty()) player.context.AddMetadata("authorization", "Bearer " + token);
      const client::Client& connection = connections[players_.size() % connections.size()];
      player.call =
          grpc::TemplatedGenericStub<grpc::ByteBuffer, v1::LocalizeResponse>(connection.channel())
              .PrepareCall(&player.context, method_, &queue_);
      player.call->StartCall(&player.wrote);
      ++operations_;
    }
  }

  ~LoadRun() {
    for (Player& player : players_) player.context.TryCancel();
    failure_ = absl::CancelledError();
    while (operations_ > 0) Serve(WallClock::time_point::max());
    queue_.Shutdown();
    Serve(WallClock::time_point::max());
  }

  absl::StatusOr<LoadOutcome> Run(absl::FunctionRef<void()> on_start) {
    DRIFTLESS_RETURN_IF_ERROR(Await([this] { return opened_ == players_.size(); }));
    std::vector<std::pair<double, Player*>> schedule;
    for (Player& player : players_) {
      for (const auto& [seconds, measurement] : player.script.measurements)
        schedule.emplace_back(seconds, &player);
    }
    std::ranges::stable_sort(schedule, {}, [](const auto& entry) { return entry.first; });
    on_start();
    start_ = WallClock::now();
    for (const auto& [seconds, player] : schedule) {
      while (failure_.ok() && WallClock::now() < Moment(seconds)) Serve(Moment(seconds));
      DRIFTLESS_RETURN_IF_ERROR(failure_);
      ++player->due;
      Write(*player);
    }
    DRIFTLESS_RETURN_IF_ERROR(Await([this] { return operations_ == 0; }));
    return std::move(outcome_);
  }

 private:
  struct Player;
  struct Event {
    Player* player;
    void (LoadRun::*handle)(Player&, bool ok);
  };

  struct Player {
    LoadScript script;
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReaderWriter<grpc::ByteBuffer, v1::LocalizeResponse>> call;
    v1::LocalizeResponse response;
    grpc::Status status;
    Event wrote{this, &LoadRun::OnWrote};
    Event read{this, &LoadRun::OnRead};
    Event ended{this, &LoadRun::OnEnded};
    bool writing = true;
    bool reading = false;
    bool asked_to_open = false;
    bool closing = false;
    size_t due = 0;
    size_t sent = 0;
    size_t answered = 0;
  };

  WallClock::time_point Moment(double seconds) const {
    return start_ +
           std::chrono::duration_cast<WallClock::duration>(std::chrono::duration<double>(seconds));
  }

  template <typename Condition>
  absl::Status Await(const Condition& condition) {
    while (failure_.ok() && !condition()) {
      if (!Serve(WallClock::now() + kLoadPatience))
        return absl::DeadlineExceededError("the server has not answered for a minute");
    }
    return failure_;
  }

  bool Serve(WallClock::time_point deadline) {
    void* tag = nullptr;
    bool ok = false;
    if (queue_.AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT) return false;
    --operations_;
    const Event& event = *static_cast<Event*>(tag);
    (this->*event.handle)(*event.player, ok);
    return true;
  }

  void Write(Player& player) {
    if (player.writing || player.closing || !failure_.ok()) return;
    // Two encoded messages, end to end, are read as one.
    std::string bytes;
    v1::LocalizeRequest request;
    if (!std::exchange(player.asked_to_open, true)) {
      *request.mutable_open() = player.script.open;
      request.mutable_open()->set_resumable(true);
    } else if (player.sent < player.due) {
      bytes = player.script.measurements[player.sent++].second;
      request.set_received_sequence(player.answered);
      outcome_.bytes += bytes.size() + request.ByteSizeLong();
    } else if (player.answered == player.script.measurements.size()) {
      request.mutable_close();
      player.closing = true;
    } else {
      return;
    }
    player.writing = true;
    ++operations_;
    request.AppendToString(&bytes);
    const grpc::Slice slice(bytes);
    player.call->Write(grpc::ByteBuffer(&slice, 1), &player.wrote);
    Read(player);
  }

  // Only when a reply is due, as a vehicle would. gRPC answers an earlier read with a packet of its
  // own, for the flow control that otherwise rides with the next request.
  void Read(Player& player) {
    if (std::exchange(player.reading, true)) return;
    ++operations_;
    player.call->Read(&player.response, &player.read);
  }

  void OnWrote(Player& player, bool ok) {
    player.writing = false;
    player.closing |= !ok;
    ok ? Write(player) : Read(player);
  }

  void OnRead(Player& player, bool ok) {
    if (!ok) {
      ++operations_;
      player.closing = true;
      return player.call->Finish(&player.status, &player.ended);
    }
    if (player.response.has_opened()) {
      ++opened_;
    } else if (player.answered < player.sent) {
      const double due = player.script.measurements[player.answered++].first;
      outcome_.latencies.push_back(
          std::chrono::duration<float>(WallClock::now() - Moment(due)).count());
      outcome_.refused += player.response.has_refusal() ? 1 : 0;
      outcome_.tracking +=
          player.response.estimate().state() == v1::TRACKING_STATE_TRACKING ? 1 : 0;
    }
    player.reading = false;
    Write(player);
    if (player.closing || player.answered < player.sent) Read(player);
  }

  void OnEnded(Player& player, bool /*ok*/) { failure_.Update(client::FromGrpc(player.status)); }

  const std::string method_ = absl::StrCat("/", v1::Localization::service_full_name(), "/Localize");
  grpc::CompletionQueue queue_;
  std::deque<Player> players_;
  int operations_ = 0;
  size_t opened_ = 0;
  WallClock::time_point start_;
  absl::Status failure_;
  LoadOutcome outcome_;
};

}  // namespace

void LoadScript::Add(double seconds, v1::Measurement measurement) {
  v1::LocalizeRequest request;
  *request.mutable_measurement() = std::move(measurement);
  request.mutable_measurement()->set_sequence(measurements.size() + 1);
  measurements.emplace_back(seconds, request.SerializeAsString());
}

absl::StatusOr<LoadOutcome> GenerateLoad(const std::vector<client::Client>& connections,
                                         const std::string& token, std::vector<LoadScript> scripts,
                                         absl::FunctionRef<void()> on_start) {
  return LoadRun(connections, token, std::move(scripts)).Run(on_start);
}

}  // namespace driftless
