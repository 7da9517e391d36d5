// The server's Prometheus metrics. No label takes its value from a client.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace driftless::server {

// What is counted when the metrics are read, rather than as it changes.
struct Census {
  int maps = 0;
  // Open ones, by the state of their latest estimate.
  int local_sessions = 0;
  int tracking_sessions = 0;
  int lost_sessions = 0;
  int queued_replies = 0;
  int queued_map_tasks = 0;
  int64_t waiting_keyframes = 0;
  int disconnected_sessions = 0;
  int faulty_maps = 0;
  double store_lag_seconds = 0;
  bool store_failing = false;
  // Of the map that has most, and the bound on it or zero.
  int64_t history_bytes = 0;
  int64_t history_limit_bytes = 0;
  // Connected sessions, by the reason for their state and by what they have found.
  std::map<std::string, int> reasons;
  std::map<std::string, int> findings;
  // The worst of any connected session.
  double worst_scan_fit = 1;
  double unconfirmed_seconds = 0;
  double unconfirmed_metres = 0;
};

// Thread-safe.
class Metrics {
 public:
  using Clock = std::chrono::steady_clock;

  Metrics();
  ~Metrics();

  void CountAccepted();
  // `field` is a path that the server wrote. Only its first part becomes a label.
  void CountRefused(absl::string_view field);
  // A call or stream that has ended with an error. A cancellation is not counted.
  void CountFailedCall(const absl::Status& why);
  void CountResumption();
  void CountShedSearch();
  void CountShedScan();
  void CountRevision();
  void CountDamagedRecord();
  // As in Estimate.
  void CountInnovation(double innovation);
  void CountClosures(int64_t accepted, int64_t retracted);

  // Each of these ends now.
  void TimeRequest(Clock::time_point arrived);
  void TimeMapUpdate(Clock::time_point began);
  void TimeCorrection(Clock::time_point keyframe_arrived);
  void TimeCommit(Clock::time_point began, size_t bytes);

  // In Prometheus's text format.
  std::string Render(const Census& census);

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace driftless::server
