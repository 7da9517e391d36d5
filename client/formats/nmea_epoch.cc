#include "client/formats/nmea_epoch.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/time/civil_time.h"
#include "client/formats/gnss_fix.h"
#include "core/table/text.h"

namespace driftless {
namespace {

// "$GPGGA,": a talker, a type and a comma.
constexpr size_t kAddressLength = 7;

// By GGA's fix quality: none, plain, differential, PPS, RTK fixed, RTK float, dead reckoning, typed
// in, simulated, SBAS. Zero marks those that are no measurement.
constexpr std::array<double, 10> kSigmaPerDilution = {
    0, kGnssSigmaPerDilution, 1.5, kGnssSigmaPerDilution, 0.03, 0.5, 0,
    0, kGnssSigmaPerDilution, 1.5};
// GNS's letters for the same.
constexpr absl::string_view kModeOfQuality = "NADPRFEMS";

}  // namespace

absl::string_view FindSentence(absl::string_view line) {
  const absl::string_view rest = line.substr(std::min(line.rfind('$'), line.size()));
  if (rest.size() < kAddressLength || rest[kAddressLength - 1] != ',' ||
      !std::ranges::all_of(rest.substr(1, kAddressLength - 2), absl::ascii_isupper)) {
    return {};
  }
  return rest.substr(1);
}

// Any talker will do but P, which begins a maker's own sentences, such as PGRMC.
bool IsUsedSentence(absl::string_view text) {
  constexpr std::array kUsed = {"GGA", "GNS", "RMC", "GLL", "GST", "ZDA"};
  return !text.empty() && text[0] != 'P' && std::ranges::count(kUsed, text.substr(2, 3)) > 0;
}

std::optional<NmeaSentence> NmeaSentence::Parse(absl::string_view text) {
  const size_t star = text.find('*');
  uint32_t checksum = 0;
  if (star == absl::string_view::npos || !absl::SimpleHexAtoi(text.substr(star + 1, 2), &checksum))
    return std::nullopt;
  for (const char c : text.substr(0, star)) checksum ^= static_cast<uint8_t>(c);
  if (checksum != 0) return std::nullopt;
  NmeaSentence sentence;
  sentence.fields_ = absl::StrSplit(text.substr(0, star), ',');
  return sentence;
}

double NmeaSentence::Number(size_t i) const { return ParseNumber<double>(Field(i)).value_or(NAN); }

double NmeaSentence::SecondOfDay(size_t i) const {
  const double packed = Number(i);
  if (!(packed >= 0 && packed < 240'000)) return NAN;
  return 3600 * std::floor(packed / 1e4) + 60 * std::fmod(std::floor(packed / 100), 100) +
         std::fmod(packed, 100);
}

double NmeaSentence::Degrees(size_t i) const {
  const double degrees = std::floor(Number(i) / 100) + std::fmod(Number(i), 100) / 60;
  return Field(i + 1) == "S" || Field(i + 1) == "W" ? -degrees : degrees;
}

void NmeaEpoch::Add(const NmeaSentence& sentence) {
  const absl::string_view type = sentence.type();
  if (type == "GGA") AddGga(sentence);
  if (type == "GLL" && sentence.Field(6) == "A") AddPosition(sentence, 1, sentence.Field(7));
  if (type == "RMC" && sentence.Field(2) == "A") {
    AddPosition(sentence, 3, sentence.Field(12));
    const int date = ParseNumber<int>(sentence.Field(9)).value_or(0);
    // GPS began in 1980.
    SetDay(date % 100 + (date % 100 < 80 ? 2000 : 1900), date / 100 % 100, date / 10'000);
  }
  if (type == "GNS") AddGns(sentence);
  if (type == "ZDA" && std::isnan(day)) {
    const auto whole = [&](size_t i) {
      return ParseNumber<int16_t>(sentence.Field(i)).value_or(0);
    };
    SetDay(whole(4), whole(3), whole(2));
  }
  if (type == "GST" && sentence.Number(6) > 0 && sentence.Number(7) > 0) {
    sigma_north = sentence.Number(6);
    sigma_east = sentence.Number(7);
  }
}

void NmeaEpoch::AddGga(const NmeaSentence& sentence) {
  const size_t quality = ParseNumber<size_t>(sentence.Field(6)).value_or(0);
  AddRatedPosition(sentence, quality < kSigmaPerDilution.size() ? kSigmaPerDilution[quality] : 0);
}

// It has a mode for each constellation, and the best counts.
void NmeaEpoch::AddGns(const NmeaSentence& sentence) {
  double best = 0;
  for (const char mode : sentence.Field(6)) {
    const size_t quality = kModeOfQuality.find(mode);
    const double sigma = quality < kModeOfQuality.size() ? kSigmaPerDilution[quality] : 0;
    if (sigma > 0 && (best == 0 || sigma < best)) best = sigma;
  }
  AddRatedPosition(sentence, best);
}

void NmeaEpoch::AddRatedPosition(const NmeaSentence& sentence, double sigma_per_dilution) {
  disowned |= sigma_per_dilution == 0;
  AddPosition(sentence, 2, "");
  if (sentence.Number(8) > 0) dilution_sigma = sigma_per_dilution * sentence.Number(8);
}

void NmeaEpoch::AddPosition(const NmeaSentence& sentence, size_t first, absl::string_view mode) {
  // Estimated, manual, or not valid.
  if (mode == "E" || mode == "M" || mode == "N" || std::isfinite(latitude)) return;
  latitude = sentence.Degrees(first);
  longitude = sentence.Degrees(first + 2);
}

void NmeaEpoch::SetDay(int year, int month, int day_of_month) {
  const absl::CivilDay date(year, month, day_of_month);
  if (date.month() == month && date.day() == day_of_month) day = date - absl::CivilDay(1970, 1, 1);
}

}  // namespace driftless
