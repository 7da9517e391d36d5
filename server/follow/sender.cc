#include "server/follow/sender.h"

#include <utility>

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/revisions/compression.h"

namespace driftless::server {
namespace {

// A call takes no more reports once it has so many, or so many bytes. The fleet's map works through
// them in one go, and the next pose waits behind them.
constexpr int kReportsPerCall = 128;
constexpr int64_t kBytesPerCall = 256 << 10;
// Erasing costs a write to the disk, so it waits for this much.
constexpr int64_t kBytesPerErasure = 64 << 10;

}  // namespace

absl::StatusOr<bool> Sender::Send(HostedMap& map) {
  wire::DeliverRequest request;
  wire::Reports reports;
  request.set_map(map.name());
  const bool had_gap = outbox_.has_gap;
  DRIFTLESS_RETURN_IF_ERROR(RunOnStrand(map, [&] {
    AddStatuses(map, reports);
    *request.mutable_copy() = CopyOf(map);
    outbox_ = map.context().storage.head.copy;
    return absl::OkStatus();
  }));
  if (outbox_.has_gap && !had_gap)
    host_.telemetry.log.Write(LogLevel::kError, "reports dropped", {{"map", map.name()}});
  Erase(map);
  DRIFTLESS_ASSIGN_OR_RETURN(const int64_t last, AddStored(map, reports));
  if (reports.entries().empty()) return false;

  request.set_reports(Compress(reports.SerializeAsString()));
  request.set_follows_gap(outbox_.has_gap);
  DRIFTLESS_ASSIGN_OR_RETURN(const wire::DeliverResponse response, upstream_.Deliver(request));
  DRIFTLESS_RETURN_IF_ERROR(RunOnStrand(map, [&] {
    if (last > 0) map.context().outbox.Delivered(outbox_.outbox_first, last);
    outbox_ = map.context().storage.head.copy;
    for (const wire::DeliverResponse::News& news : response.news()) PassOn(map, news);
    return absl::OkStatus();
  }));
  return last > 0 && waiting_bytes() > 0;
}

void Sender::AddStatuses(HostedMap& map, wire::Reports& reports) const {
  // Nothing else would fetch the newest poses from a frozen map's mailboxes just now.
  if (map.status().frozen && map.sessions().open_count() > 0) map.rounds().Run();
  for (const SessionPtr& session : map.sessions().Open()) {
    if (!session->status().connected) continue;
    reports.add_entries()->set_report(
        ToBytes(map.context().outbox.TakeStatus(*session, map.status().coordinate_system())));
  }
}

absl::StatusOr<int64_t> Sender::AddStored(HostedMap& map, wire::Reports& reports) {
  int64_t next = outbox_.outbox_first;
  int count = 0;
  for (; next < outbox_.outbox_end && count < kReportsPerCall &&
         next - outbox_.outbox_first < kBytesPerCall;
       ++count) {
    const absl::StatusOr<std::vector<Record>> read =
        host_.store.Read(map.claim().id, Table::kOutbox, next, 1);
    if (!read.ok() && !absl::IsDataLoss(read.status())) return read.status();
    // It is on its way to the store.
    if (read.ok() && read->empty()) break;
    std::optional<std::string> report = read.ok() ? Decompress(*read->front().bytes) : std::nullopt;
    if (!report && count > 0) break;
    if (!report) {
      DRIFTLESS_RETURN_IF_ERROR(RunOnStrand(map, [&] {
        map.context().outbox.Drop(next + std::exchange(skip_, 2 * skip_));
        return absl::OkStatus();
      }));
      break;
    }
    skip_ = 1;
    next = read->front().key + std::ssize(*read->front().bytes);
    wire::Reports::Entry& entry = *reports.add_entries();
    entry.set_number(next);
    entry.set_report(*std::move(report));
  }
  return count > 0 ? next : 0;
}

void Sender::Erase(const HostedMap& map) {
  if (outbox_.outbox_first - erased_before_ >= kBytesPerErasure &&
      host_.store.EraseBefore(map.claim(), Table::kOutbox, outbox_.outbox_first).ok()) {
    erased_before_ = outbox_.outbox_first;
  }
}

void Sender::PassOn(HostedMap& map, const wire::DeliverResponse::News& news) {
  const SessionPtr session = map.sessions().Find(map.context().outbox.SessionOf(news.origin()));
  if (!news.refusal().empty() && std::exchange(last_refusal_, news.refusal()) != news.refusal()) {
    host_.telemetry.log.Write(LogLevel::kError, "report refused",
                              {{"map", map.name()}, {"detail", news.refusal()}});
  }
  if (session == nullptr) return;
  if (!news.refusal().empty())
    session->Warn("the fleet's server refuses its reports: " + news.refusal());
  if (MapUpdate update; FromBytes(news.update(), update)) session->Tell(std::move(update));
  if (!news.dismissal().empty()) session->Dismiss(absl::AbortedError(news.dismissal()));
}

}  // namespace driftless::server
