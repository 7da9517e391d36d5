// Every use of GDAL happens inside a GdalScope.
#pragma once

#include <string>

namespace driftless {

// The first one sets GDAL up, with its ways out to files and the network closed. While one lives,
// GDAL prints nothing on this thread.
class GdalScope {
 public:
  GdalScope();
  ~GdalScope();
  GdalScope(const GdalScope&) = delete;
  GdalScope& operator=(const GdalScope&) = delete;

  // The first failure that GDAL has reported in this scope, or empty.
  const std::string& failure() const { return failure_; }

 private:
  std::string failure_;
};

}  // namespace driftless
