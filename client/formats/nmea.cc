#include "client/formats/nmea.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/civil_time.h"
#include "client/formats/gnss_fix.h"
#include "client/formats/line_reader.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

constexpr double kSecondsPerDay = 86'400;
// "$GPGGA,": a talker, a type and a comma.
constexpr size_t kAddressLength = 7;

// From the talker to the end of the line, or empty. Loggers put times and binary data before it.
absl::string_view FindSentence(absl::string_view line) {
  const absl::string_view rest = line.substr(std::min(line.rfind('$'), line.size()));
  if (rest.size() < kAddressLength || rest[kAddressLength - 1] != ',' ||
      !std::ranges::all_of(rest.substr(1, kAddressLength - 2), absl::ascii_isupper)) {
    return {};
  }
  return rest.substr(1);
}

class Sentence {
 public:
  // Empty if the checksum is wrong or missing, as it is from a sentence that was cut short.
  static std::optional<Sentence> Parse(absl::string_view text) {
    const size_t star = text.find('*');
    uint32_t checksum = 0;
    if (star == absl::string_view::npos ||
        !absl::SimpleHexAtoi(text.substr(star + 1, 2), &checksum))
      return std::nullopt;
    for (const char c : text.substr(0, star)) checksum ^= static_cast<uint8_t>(c);
    if (checksum != 0) return std::nullopt;
    Sentence sentence;
    sentence.fields_ = absl::StrSplit(text.substr(0, star), ',');
    return sentence;
  }

  absl::string_view type() const { return fields_[0].substr(2); }
  absl::string_view Field(size_t i) const { return i < fields_.size() ? fields_[i] : ""; }
  // NaN if it is absent.
  double Number(size_t i) const { return ParseNumber<double>(Field(i)).value_or(NAN); }

  // From hhmmss.ss.
  double SecondOfDay(size_t i) const {
    const double packed = Number(i);
    if (!(packed >= 0 && packed < 240'000)) return NAN;
    return 3600 * std::floor(packed / 1e4) + 60 * std::fmod(std::floor(packed / 100), 100) +
           std::fmod(packed, 100);
  }

  // From dddmm.mm and the hemisphere after it.
  double Degrees(size_t i) const {
    const double degrees = std::floor(Number(i) / 100) + std::fmod(Number(i), 100) / 60;
    return Field(i + 1) == "S" || Field(i + 1) == "W" ? -degrees : degrees;
  }

 private:
  std::vector<absl::string_view> fields_;
};

// What the sentences of one instant say. NaN is unknown.
struct NmeaEpoch {
  void Add(const Sentence& sentence) {
    const absl::string_view type = sentence.type();
    if (type == "GGA") AddGga(sentence);
    if (type == "GLL" && sentence.Field(6) == "A") AddPosition(sentence, 1, sentence.Field(7));
    if (type == "RMC" && sentence.Field(2) == "A") {
      AddPosition(sentence, 3, sentence.Field(12));
      const int date = ParseNumber<int>(sentence.Field(9)).value_or(0);
      // GPS began in 1980.
      SetDay(date % 100 + (date % 100 < 80 ? 2000 : 1900), date / 100 % 100, date / 10'000);
    }
    // Before its first fix, a receiver may not know the date.
    if (type == "ZDA" && std::isfinite(latitude) && std::isnan(day)) {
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

  void AddGga(const Sentence& sentence) {
    // By fix quality: none, plain, differential, PPS, RTK fixed, RTK float, dead reckoning, typed
    // in, simulated, SBAS. Zero marks those that are no measurement.
    constexpr std::array<double, 10> kSigmaPerDilution = {
        0, kGnssSigmaPerDilution, 1.5, kGnssSigmaPerDilution, 0.03, 0.5, 0,
        0, kGnssSigmaPerDilution, 1.5};
    const size_t quality = ParseNumber<size_t>(sentence.Field(6)).value_or(0);
    if (quality >= kSigmaPerDilution.size() || kSigmaPerDilution[quality] == 0) {
      disowned = true;
      return;
    }
    AddPosition(sentence, 2, "");
    if (sentence.Number(8) > 0) dilution_sigma = kSigmaPerDilution[quality] * sentence.Number(8);
  }

  void AddPosition(const Sentence& sentence, size_t first, absl::string_view mode) {
    // Estimated, manual, or not valid.
    if (mode == "E" || mode == "M" || mode == "N" || std::isfinite(latitude)) return;
    latitude = sentence.Degrees(first);
    longitude = sentence.Degrees(first + 2);
  }

  void SetDay(int year, int month, int day_of_month) {
    const absl::CivilDay date(year, month, day_of_month);
    if (date.month() == month && date.day() == day_of_month)
      day = date - absl::CivilDay(1970, 1, 1);
  }

  bool has_fix() const { return !disowned && std::isfinite(latitude + longitude); }

  double second_of_day = NAN;
  // Since 1970.
  double day = NAN;
  double latitude = NAN;
  double longitude = NAN;
  double sigma_east = NAN;
  double sigma_north = NAN;
  double dilution_sigma = kUnstatedGnssSigma;
  bool disowned = false;
};

class NmeaLog : public Recording {
 public:
  // Reads up to the first date, so that the fixes before it have one too.
  absl::Status Open(const std::string& path) {
    DRIFTLESS_ASSIGN_OR_RETURN(lines_, LineReader::Open(path, LineReader::kAllowBinary));
    std::optional<NmeaEpoch> fix;
    double first_second = NAN;
    do {
      DRIFTLESS_ASSIGN_OR_RETURN(fix, NextFix());
      if (fix && std::isnan(first_second)) first_second = fix->second_of_day;
    } while (fix && std::isnan(fix->day));
    if (std::isnan(first_second)) {
      return FileError(
          path, absl::StrCat("has no valid fix in its ", sentences_, " NMEA sentences, of which ",
                             damaged_, " lack a right checksum"));
    }
    contents_.push_back(FileNote(path, "NMEA fixes"));
    if (!fix) notes_.push_back(FileNote(path, "has no date, so its times count from midnight UTC"));
    last_time_ = first_second;
    if (fix)
      last_time_ = NearestOccurrence(first_second, fix->day * kSecondsPerDay + fix->second_of_day);
    epoch_ = {};
    damaged_ = 0;
    DRIFTLESS_ASSIGN_OR_RETURN(lines_, LineReader::Open(path, LineReader::kAllowBinary));
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    DRIFTLESS_ASSIGN_OR_RETURN(const std::optional<NmeaEpoch> fix, NextFix());
    if (!fix) {
      if (damaged_ > 0)
        notes_.push_back(
            FileNote(lines_.path(), absl::StrCat(damaged_, " damaged sentences were passed over")));
      damaged_ = 0;
      return false;
    }
    last_time_ = std::isnan(fix->day) ? NearestOccurrence(fix->second_of_day, last_time_)
                                      : fix->day * kSecondsPerDay + fix->second_of_day;
    const bool stated = std::isfinite(fix->sigma_east);
    measurement->Clear();
    *measurement->mutable_time() = FromSeconds(last_time_);
    SetGnssFix(fix->latitude, fix->longitude, stated ? fix->sigma_east : fix->dilution_sigma,
               stated ? fix->sigma_north : fix->dilution_sigma, measurement->mutable_fix());
    return true;
  }

  double progress() const override { return lines_.progress(); }

 private:
  static double NearestOccurrence(double second_of_day, double time) {
    return second_of_day + kSecondsPerDay * std::round((time - second_of_day) / kSecondsPerDay);
  }

  // An epoch is over when a sentence has another time.
  absl::StatusOr<std::optional<NmeaEpoch>> NextFix() {
    std::optional<NmeaEpoch> done;
    for (bool more = true; more && !(done && done->has_fix());) {
      absl::string_view line;
      DRIFTLESS_ASSIGN_OR_RETURN(more, lines_.Next(&line));
      if (!more) {
        done = std::exchange(epoch_, {});
      } else if (const std::optional<Sentence> sentence = ReadSentence(line)) {
        const double second = sentence->SecondOfDay(sentence->type() == "GLL" ? 5 : 1);
        if (std::isnan(second)) continue;
        if (second != epoch_.second_of_day) done = std::exchange(epoch_, {.second_of_day = second});
        epoch_.Add(*sentence);
      }
    }
    return done && done->has_fix() ? done : std::nullopt;
  }

  // Empty unless the line has a sound sentence of a type that is used.
  std::optional<Sentence> ReadSentence(absl::string_view line) {
    const absl::string_view text = FindSentence(line);
    if (text.empty()) return std::nullopt;
    ++sentences_;
    std::optional<Sentence> sentence = Sentence::Parse(text);
    damaged_ += !sentence;
    for (const char* used : {"GGA", "RMC", "GLL", "GST", "ZDA"}) {
      if (sentence && sentence->type() == used) return sentence;
    }
    return std::nullopt;
  }

  LineReader lines_;
  NmeaEpoch epoch_;
  double last_time_ = 0;
  int64_t sentences_ = 0;
  int64_t damaged_ = 0;
};

}  // namespace

bool IsNmeaLine(absl::string_view line) { return absl::StartsWith(FindSentence(line), "G"); }

absl::StatusOr<std::unique_ptr<Recording>> OpenNmea(const std::string& path) {
  auto log = std::make_unique<NmeaLog>();
  DRIFTLESS_RETURN_IF_ERROR(log->Open(path));
  return log;
}

}  // namespace driftless
