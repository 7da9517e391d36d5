#include "client/cli/load_generator.h"

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <random>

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
  LoadRun(const std::vector<client::Client>& connections, const std::string& token, Load load,
          absl::FunctionRef<void(const LoadReply&)> on_reply)
      : load_(std::move(load)), on_reply_(on_reply) {
    // A real fleet's clocks do not tick together, and it does not set off in one instant.
    std::mt19937 random(1);
    for (size_t vehicle = 0; vehicle < load_.recordings.size(); ++vehicle) {
      Player& player = players_.emplace_back();
      player.vehicle = vehicle;
      player.first_tick = std::uniform_real_distribution(0.0, load_.rate)(random);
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

  absl::Status Run(absl::FunctionRef<void()> on_start) {
    DRIFTLESS_RETURN_IF_ERROR(Await([this] { return opened_ == players_.size(); }));
    std::vector<Player*> turns;
    turns.reserve(players_.size());
    for (Player& player : players_) turns.push_back(&player);
    std::ranges::sort(turns, {},
                      [](const Player* player) { return std::fmod(player->first_tick, 1); });
    on_start();
    start_ = WallClock::now();
    for (int64_t tick = 0; tick < load_.steps + load_.rate; ++tick) {
      for (Player* player : turns) {
        if (tick < std::floor(player->first_tick) || player->due == load_.steps) continue;
        const WallClock::time_point moment = Moment(*player, player->due);
        while (failure_.ok() && WallClock::now() < moment) Serve(moment);
        DRIFTLESS_RETURN_IF_ERROR(failure_);
        ++player->due;
        Write(*player);
      }
    }
    return Await([this] { return operations_ == 0; });
  }

 private:
  struct Player;
  struct Event {
    Player* player;
    void (LoadRun::*handle)(Player&, bool ok);
  };

  struct Player {
    size_t vehicle = 0;
    // In periods after the start.
    double first_tick = 0;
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
    int64_t due = 0;
    int64_t sent = 0;
    int64_t answered = 0;
    // Since the last reply.
    size_t bytes = 0;
  };

  WallClock::time_point Moment(const Player& player, int64_t step) const {
    return start_ + std::chrono::duration_cast<WallClock::duration>(
                        std::chrono::duration<double>((player.first_tick + step) / load_.rate));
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
    Recording& recording = *load_.recordings[player.vehicle];
    v1::LocalizeRequest closing_or_opening;
    v1::LocalizeRequest* request = &closing_or_opening;
    if (!std::exchange(player.asked_to_open, true)) {
      *request->mutable_open() = recording.header();
      request->mutable_open()->set_map(load_.map);
      request->mutable_open()->set_resumable(true);
    } else if (player.sent < player.due) {
      request = &measuring_;
      failure_.Update(recording.Next(request->mutable_measurement()).status());
      request->mutable_measurement()->set_sequence(++player.sent);
      request->set_received_sequence(player.answered);
      player.bytes += request->ByteSizeLong();
    } else if (player.answered == load_.steps) {
      request->mutable_close();
      player.closing = true;
    } else {
      return;
    }
    player.writing = true;
    ++operations_;
    const grpc::Slice slice(request->SerializeAsString());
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
      const std::chrono::duration<double> latency =
          WallClock::now() - Moment(player, player.answered);
      on_reply_({player.vehicle, player.answered++, latency.count(), std::exchange(player.bytes, 0),
                 player.response});
    }
    player.reading = false;
    Write(player);
    if (player.closing || player.answered < player.sent) Read(player);
  }

  void OnEnded(Player& player, bool /*ok*/) { failure_.Update(client::FromGrpc(player.status)); }

  const std::string method_ = absl::StrCat("/", v1::Localization::service_full_name(), "/Localize");
  const Load load_;
  const absl::FunctionRef<void(const LoadReply&)> on_reply_;
  // It keeps its buffers from one measurement to the next.
  v1::LocalizeRequest measuring_;
  grpc::CompletionQueue queue_;
  std::deque<Player> players_;
  int operations_ = 0;
  size_t opened_ = 0;
  WallClock::time_point start_;
  absl::Status failure_;
};

}  // namespace

absl::Status GenerateLoad(const std::vector<client::Client>& connections, const std::string& token,
                          Load load, absl::FunctionRef<void()> on_start,
                          absl::FunctionRef<void(const LoadReply&)> on_reply) {
  return LoadRun(connections, token, std::move(load), on_reply).Run(on_start);
}

}  // namespace driftless
