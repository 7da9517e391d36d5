#include "server/ops/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <ctime>
#include <fstream>
#include <mutex>

#include "absl/strings/ascii.h"

namespace driftless::server {
namespace {

double SecondsSince(Metrics::Clock::time_point start) {
  return std::chrono::duration<double>(Metrics::Clock::now() - start).count();
}

double ResidentBytes() {
  double all_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> all_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

}  // namespace

struct Metrics::Series {
  prometheus::Family<prometheus::Counter>& Counters(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }
  prometheus::Family<prometheus::Gauge>& Gauges(const char* name, const char* help) {
    return prometheus::BuildGauge().Name(name).Help(help).Register(registry);
  }
  prometheus::Histogram& Durations(const char* name, const char* help) {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(registry).Add(
        {}, prometheus::Histogram::BucketBoundaries{1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.02, 0.05, 0.1,
                                                    0.3, 1, 2, 5, 10, 30});
  }

  prometheus::Registry registry;
  prometheus::Counter& accepted =
      Counters("driftless_estimates_total", "Measurements answered with an estimate").Add({});
  prometheus::Family<prometheus::Counter>& refused =
      Counters("driftless_refusals_total", "Measurements refused, by the part at fault");
  prometheus::Counter& closures_accepted =
      Counters("driftless_closures_accepted_total", "Scan and landmark matches accepted").Add({});
  prometheus::Counter& closures_retracted =
      Counters("driftless_closures_retracted_total", "Matches taken back later").Add({});
  prometheus::Histogram& request_seconds =
      Durations("driftless_request_seconds", "From a vehicle's request to its response");
  prometheus::Histogram& update_seconds =
      Durations("driftless_map_update_seconds", "One round of a map's searching and solving");
  prometheus::Histogram& correction_seconds = Durations(
      "driftless_correction_seconds", "From the arrival of a round's oldest keyframe to its end");
  prometheus::Gauge& maps = Gauges("driftless_maps", "Maps hosted").Add({});
  prometheus::Family<prometheus::Gauge>& sessions =
      Gauges("driftless_sessions", "Open sessions, by state");
  prometheus::Family<prometheus::Gauge>& reasons =
      Gauges("driftless_session_reasons", "Connected sessions, by the reason for their state");
  prometheus::Family<prometheus::Gauge>& findings =
      Gauges("driftless_session_findings", "Connected sessions, by what they found of a sensor");
  prometheus::Gauge& worst_scan_fit =
      Gauges("driftless_worst_scan_fit", "The lowest scan fit of any connected session").Add({});
  prometheus::Gauge& unconfirmed_seconds =
      Gauges("driftless_unconfirmed_seconds", "The longest time since the map confirmed a pose")
          .Add({});
  prometheus::Gauge& unconfirmed_metres =
      Gauges("driftless_unconfirmed_meters", "The longest way since the map confirmed a pose")
          .Add({});
  prometheus::Family<prometheus::Gauge>& queued =
      Gauges("driftless_queued_tasks", "Tasks that wait for a worker, by kind");
  prometheus::Gauge& keyframes =
      Gauges("driftless_waiting_keyframes", "Keyframes that wait for their map").Add({});
  prometheus::Family<prometheus::Counter>& failed_calls =
      Counters("driftless_failed_calls_total", "Calls and streams that ended with an error");
  prometheus::Counter& resumptions =
      Counters("driftless_resumptions_total", "Sessions taken up again on a new stream").Add({});
  prometheus::Counter& shed_searches =
      Counters("driftless_shed_searches_total", "Map updates without their loop search").Add({});
  prometheus::Counter& shed_scans =
      Counters("driftless_shed_scans_total", "Late scans that were not matched").Add({});
  prometheus::Histogram& innovations =
      prometheus::BuildHistogram()
          .Name("driftless_innovation")
          .Help("Squared innovation over its covariance, per degree of freedom")
          .Register(registry)
          .Add({}, prometheus::Histogram::BucketBoundaries{0.1, 0.3, 1, 2, 3, 5, 10, 30});
  prometheus::Gauge& faulty_maps =
      Gauges("driftless_faulty_maps", "Maps that are damaged or full").Add({});
  prometheus::Counter& damaged_records =
      Counters("driftless_damaged_records_total", "Stored records found missing or corrupt")
          .Add({});
  prometheus::Counter& revisions =
      Counters("driftless_revisions_total", "Revisions published").Add({});
  prometheus::Gauge& history_bytes =
      Gauges("driftless_history_bytes", "History kept by the map that has most").Add({});
  prometheus::Gauge& history_limit =
      Gauges("driftless_history_limit_bytes", "The bound on each map's history, or 0").Add({});
  prometheus::Histogram& commit_seconds =
      Durations("driftless_store_commit_seconds", "One group commit");
  prometheus::Counter& stored_bytes =
      Counters("driftless_store_written_bytes_total", "Bytes committed").Add({});
  prometheus::Gauge& store_lag =
      Gauges("driftless_store_lag_seconds", "Age of the oldest commit that waits").Add({});
  prometheus::Gauge& store_failing =
      Gauges("driftless_store_failing", "1 while writes to the store fail").Add({});
  prometheus::Counter& cpu_seconds =
      Counters("process_cpu_seconds_total", "User and system CPU time").Add({});
  prometheus::Gauge& resident_bytes =
      Gauges("process_resident_memory_bytes", "Resident memory").Add({});
  std::mutex rendering;
};

Metrics::Metrics() : series_(std::make_unique<Series>()) {}
Metrics::~Metrics() = default;

void Metrics::CountAccepted() { series_->accepted.Increment(); }

void Metrics::CountRefused(absl::string_view field) {
  const std::string part(field.substr(0, field.find_first_of(".[")));
  series_->refused.Add({{"part", part.empty() ? "session" : part}}).Increment();
}

void Metrics::CountFailedCall(const absl::Status& why) {
  if (why.ok() || absl::IsCancelled(why)) return;
  series_->failed_calls.Add({{"code", absl::AsciiStrToLower(absl::StatusCodeToString(why.code()))}})
      .Increment();
}

void Metrics::CountResumption() { series_->resumptions.Increment(); }
void Metrics::CountShedSearch() { series_->shed_searches.Increment(); }
void Metrics::CountShedScan() { series_->shed_scans.Increment(); }
void Metrics::CountRevision() { series_->revisions.Increment(); }
void Metrics::CountDamagedRecord() { series_->damaged_records.Increment(); }
void Metrics::CountInnovation(double innovation) { series_->innovations.Observe(innovation); }

void Metrics::CountClosures(int64_t accepted, int64_t retracted) {
  // A counter ignores a negative step, as when a map is built again without a dropped session.
  series_->closures_accepted.Increment(accepted);
  series_->closures_retracted.Increment(retracted);
}

void Metrics::TimeRequest(Clock::time_point arrived) {
  series_->request_seconds.Observe(SecondsSince(arrived));
}

void Metrics::TimeCorrection(Clock::time_point keyframe_arrived) {
  series_->correction_seconds.Observe(SecondsSince(keyframe_arrived));
}

void Metrics::TimeMapUpdate(Clock::time_point began) {
  series_->update_seconds.Observe(SecondsSince(began));
}

void Metrics::TimeCommit(Clock::time_point began, size_t bytes) {
  series_->commit_seconds.Observe(SecondsSince(began));
  series_->stored_bytes.Increment(bytes);
}

std::string Metrics::Render(const Census& census) {
  const std::lock_guard lock(series_->rendering);
  series_->cpu_seconds.Increment(static_cast<double>(std::clock()) / CLOCKS_PER_SEC -
                                 series_->cpu_seconds.Value());
  series_->resident_bytes.Set(ResidentBytes());
  series_->faulty_maps.Set(census.faulty_maps);
  series_->history_bytes.Set(census.history_bytes);
  series_->history_limit.Set(census.history_limit_bytes);
  series_->store_lag.Set(census.store_lag_seconds);
  series_->store_failing.Set(census.store_failing ? 1 : 0);
  series_->sessions.Add({{"state", "disconnected"}}).Set(census.disconnected_sessions);
  series_->maps.Set(census.maps);
  series_->sessions.Add({{"state", "local"}}).Set(census.local_sessions);
  series_->sessions.Add({{"state", "tracking"}}).Set(census.tracking_sessions);
  series_->sessions.Add({{"state", "lost"}}).Set(census.lost_sessions);
  for (const auto& [reason, count] : census.reasons)
    series_->reasons.Add({{"reason", reason}}).Set(count);
  for (const auto& [kind, count] : census.findings)
    series_->findings.Add({{"kind", kind}}).Set(count);
  series_->worst_scan_fit.Set(census.worst_scan_fit);
  series_->unconfirmed_seconds.Set(census.unconfirmed_seconds);
  series_->unconfirmed_metres.Set(census.unconfirmed_metres);
  series_->queued.Add({{"kind", "reply"}}).Set(census.queued_replies);
  series_->queued.Add({{"kind", "map"}}).Set(census.queued_map_tasks);
  series_->keyframes.Set(census.waiting_keyframes);
  return prometheus::TextSerializer().Serialize(series_->registry.Collect());
}

}  // namespace driftless::server
