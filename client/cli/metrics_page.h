// A server's Prometheus metrics at one moment.
#pragma once

#include <string>

#include "client/cpp/options.h"

namespace driftless {

class MetricsPage {
 public:
  MetricsPage() = default;
  // It has no series if `address` is empty or does not answer.
  MetricsPage(const std::string& address, const client::ClientOptions& connection);

  // NaN if there is no such series.
  double operator[](const std::string& name) const;

  // The least bound of a histogram that all it has counted since `earlier` lie under.
  double Bound(const std::string& name, const MetricsPage& earlier) const;

 private:
  std::string text_;
};

}  // namespace driftless
