#include "server/follow/follower.h"

#include <atomic>
#include <map>
#include <set>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/notification.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/follow/mirror.h"
#include "server/follow/sender.h"
#include "server/ops/tokens.h"

namespace driftless::server {
namespace {

// The pace of a replica's poses. A sighting waits 3 s for the poses of both parties.
constexpr absl::Duration kSendInterval = absl::Milliseconds(500);
constexpr absl::Duration kFirstMapsPatience = absl::Seconds(5);

}  // namespace

class Follower::Impl {
 public:
  Impl(FollowOptions options, Fleet* fleet, std::unique_ptr<Upstream> upstream)
      : options_(std::move(options)), fleet_(*fleet), upstream_(std::move(upstream)) {}

  ~Impl() { Stop(); }

  void Stop() {
    if (stop_.HasBeenNotified()) return;
    stop_.Notify();
    upstream_->Cancel();
    fetching_.join();
    sending_.join();
  }

  void AwaitFirstFetch() { fetched_.WaitForNotificationWithTimeout(kFirstMapsPatience); }

  std::string RenderMetrics() const {
    const auto gauge = [](absl::string_view name, absl::string_view help, int64_t value) {
      return absl::StrCat("# HELP ", name, " ", help, "\n# TYPE ", name, " gauge\n", name, " ",
                          value, "\n");
    };
    return gauge("driftless_follow_linked", "Whether the fleet's server answers", linked_) +
           gauge("driftless_follow_waiting_bytes", "Reports that it lacks", waiting_bytes_);
  }

 private:
  // A worker for one copy, and how it last fared.
  template <typename Worker>
  struct Job {
    Worker worker;
    absl::Status outcome;
  };
  // By the id of the copy.
  template <typename Worker>
  using Jobs = std::map<int64_t, Job<Worker>>;

  template <typename Worker>
  void ForgetDeleted(Jobs<Worker>& jobs) const {
    std::set<int64_t> present;
    for (const auto& map : fleet_.Maps()) present.insert(map->claim().id);
    std::erase_if(jobs, [&](const auto& job) { return !present.contains(job.first); });
  }

  void FetchUntilStopped() {
    do {
      const absl::Status listed = AddListedMaps();
      NoteLink(listed);
      if (listed.ok()) UpdateCopies();
      if (!fetched_.HasBeenNotified()) fetched_.Notify();
    } while (!stop_.WaitForNotificationWithTimeout(absl::Seconds(options_.poll_seconds)));
  }

  absl::Status AddListedMaps() {
    DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<std::string> names, upstream_->ListMaps());
    absl::Status added;
    for (const std::string& name : names) {
      if (MatchesAny(options_.maps, name) && !fleet_.Has(name))
        added.Update(fleet_.Create(name, {}).status());
    }
    Note("map not fetched", "", absl::IsAlreadyExists(added) ? absl::OkStatus() : added, adding_);
    return absl::OkStatus();
  }

  void UpdateCopies() {
    for (const std::string& name : MapNames()) {
      // A copy that an update has made again is filled at once.
      for (int64_t updated = -1;;) {
        const auto map = fleet_.Find(name).value_or(nullptr);
        if (map == nullptr || std::exchange(updated, map->claim().id) == map->claim().id) break;
        Job<Mirror>& job =
            mirrors_.try_emplace(updated, Job<Mirror>{{&fleet_, upstream_.get()}}).first->second;
        Note("map not fetched", name, job.worker.Update(map), job.outcome);
      }
    }
    ForgetDeleted(mirrors_);
  }

  std::vector<std::string> MapNames() const {
    std::vector<std::string> names;
    for (const auto& map : fleet_.Maps()) names.push_back(map->name());
    return names;
  }

  void SendUntilStopped() {
    for (bool more = true;
         !stop_.WaitForNotificationWithTimeout(more ? absl::ZeroDuration() : kSendInterval);) {
      more = false;
      int64_t waiting = 0;
      for (const auto& map : fleet_.Maps()) {
        Job<Sender>& job =
            senders_.try_emplace(map->claim().id, Job<Sender>{{&fleet_.host(), upstream_.get()}})
                .first->second;
        const absl::StatusOr<bool> sent = job.worker.Send(*map);
        Note("reports not delivered", map->name(), sent.status(), job.outcome);
        more |= sent.value_or(false);
        waiting += job.worker.waiting_bytes();
      }
      waiting_bytes_ = waiting;
      ForgetDeleted(senders_);
    }
  }

  void NoteLink(const absl::Status& status) {
    if (status.ok() && !linked_)
      log().Write(LogLevel::kInfo, "following", {{"server", options_.server}});
    linked_ = status.ok();
    Note("not following", "", status, link_);
  }

  // Logs a failure unless the last one was of the same kind.
  void Note(absl::string_view event, absl::string_view map, const absl::Status& now,
            absl::Status& last) const {
    if (std::exchange(last, now).code() == now.code() || now.ok() || stop_.HasBeenNotified())
      return;
    log().Write(LogLevel::kWarning, event, {{"map", map}, {"detail", now.message()}});
  }

  const Logger& log() const { return fleet_.host().telemetry.log; }

  const FollowOptions options_;
  Fleet& fleet_;
  const std::unique_ptr<Upstream> upstream_;
  absl::Notification stop_;
  absl::Notification fetched_;
  std::atomic<bool> linked_ = false;
  std::atomic<int64_t> waiting_bytes_ = 0;

  // Each thread has its own, so that a long download holds up no pose.
  absl::Status link_;
  absl::Status adding_;
  Jobs<Mirror> mirrors_;
  std::thread fetching_{[this] { FetchUntilStopped(); }};
  Jobs<Sender> senders_;
  std::thread sending_{[this] { SendUntilStopped(); }};
};

absl::Status Follower::CheckHoldsOnlyCopies(Store& store) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<StoredMap> maps, store.ListMaps());
  for (const StoredMap& map : maps) {
    // One that cannot be read is damaged, and of no use to anyone.
    const Bytes stored = store.ReadOne(map.id, Table::kHead, MapHead::kKey).value_or(nullptr);
    if (MapHead head;
        stored && FromBytes(*stored, head) && head.copy.id == 0 && !IsUnfinishedImport(map.name)) {
      return absl::FailedPreconditionError(
          absl::StrCat("map \"", map.name,
                       "\" is this folder's own, and no copy: give --follow another --data"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Follower>> Follower::Start(const FollowOptions& options,
                                                          Fleet* fleet) {
  DRIFTLESS_ASSIGN_OR_RETURN(std::unique_ptr<Upstream> upstream, Upstream::Make(options));
  const bool is_new = fleet->Maps().empty();
  auto impl = std::make_unique<Impl>(options, fleet, std::move(upstream));
  if (is_new) impl->AwaitFirstFetch();
  return std::unique_ptr<Follower>(new Follower(std::move(impl)));
}

Follower::Follower(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Follower::~Follower() = default;

void Follower::Stop() { impl_->Stop(); }
std::string Follower::RenderMetrics() const { return impl_->RenderMetrics(); }

}  // namespace driftless::server
