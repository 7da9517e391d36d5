// NMEA 0183 sentences, and what those of one instant say together.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/string_view.h"

namespace driftless {

// From the talker to the end of the line, or empty. Loggers put times and binary data before it.
absl::string_view FindSentence(absl::string_view line);
// Whether what FindSentence gave is of a type that NmeaEpoch reads.
bool IsUsedSentence(absl::string_view text);

// It points into the text.
class NmeaSentence {
 public:
  // Empty if the checksum is wrong or missing, as it is from a sentence that was cut short.
  static std::optional<NmeaSentence> Parse(absl::string_view text);

  absl::string_view type() const { return fields_[0].substr(2); }
  absl::string_view Field(size_t i) const { return i < fields_.size() ? fields_[i] : ""; }
  // These give NaN if the field is absent.
  double Number(size_t i) const;
  // From hhmmss.ss.
  double SecondOfDay(size_t i) const;
  // From dddmm.mm and the hemisphere after it.
  double Degrees(size_t i) const;

 private:
  std::vector<absl::string_view> fields_;
};

// NaN is unknown.
struct NmeaEpoch {
  void Add(const NmeaSentence& sentence);
  bool has_fix() const { return !disowned && std::isfinite(latitude + longitude); }

  double second_of_day = NAN;
  // Since 1970.
  double day = NAN;
  double latitude = NAN;
  double longitude = NAN;
  double sigma_east = NAN;
  double sigma_north = NAN;
  double dilution_sigma = NAN;
  bool disowned = false;

 private:
  void AddGga(const NmeaSentence& sentence);
  void AddGns(const NmeaSentence& sentence);
  void AddRatedPosition(const NmeaSentence& sentence, double sigma_per_dilution);
  void AddPosition(const NmeaSentence& sentence, size_t first, absl::string_view mode);
  void SetDay(int year, int month, int day_of_month);
};

}  // namespace driftless
