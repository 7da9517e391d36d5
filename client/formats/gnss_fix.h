// Fixes from receivers that state their accuracy loosely or not at all.
#pragma once

#include "driftless/v1/measurement.pb.h"

namespace driftless {

// Metres. Receivers mark an altitude that they do not have with a larger number.
inline constexpr double kHighestAltitude = 9'000;

// Metres along each axis for a consumer receiver without corrections: when nothing is stated, and
// for each unit of horizontal dilution of precision.
inline constexpr double kUnstatedGnssSigma = 5;
inline constexpr double kGnssSigmaPerDilution = 3;
inline constexpr const char* kUnstatedSigmaNote = "fixes that state no accuracy get a sigma of 5 m";
inline constexpr const char* kSigmaFromDilutionNote =
    "fixes that state only an HDOP get a sigma from it";

inline void SetGnssFix(double latitude, double longitude, double sigma_east, double sigma_north,
                       v1::Fix* fix) {
  fix->mutable_lat_lon()->set_latitude_degrees(latitude);
  fix->mutable_lat_lon()->set_longitude_degrees(longitude);
  fix->mutable_covariance()->set_xx(sigma_east * sigma_east);
  fix->mutable_covariance()->set_yy(sigma_north * sigma_north);
}

}  // namespace driftless
