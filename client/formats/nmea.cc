#include "client/formats/nmea.h"

#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/formats/gnss_fix.h"
#include "client/formats/nmea_epoch.h"
#include "client/formats/text.h"
#include "client/formats/text_file.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

constexpr double kSecondsPerDay = 86'400;

class NmeaLog : public Recording {
 public:
  // Reads up to the first date, so that the fixes before it have one too.
  absl::Status Open(const std::string& path) {
    DRIFTLESS_ASSIGN_OR_RETURN(lines_, OpenLines(path, LineReader::kAllowBinary));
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
    dated_time_ = NAN;
    damaged_ = 0;
    DRIFTLESS_ASSIGN_OR_RETURN(lines_, OpenLines(path, LineReader::kAllowBinary));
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
    const bool diluted = std::isfinite(fix->dilution_sigma);
    if (!stated && !std::exchange(noted_[diluted], true))
      AddNote(FileNote(lines_.path(), diluted ? kSigmaFromDilutionNote : kUnstatedSigmaNote));
    const double sigma = diluted ? fix->dilution_sigma : kUnstatedGnssSigma;
    measurement->Clear();
    *measurement->mutable_time() = FromSeconds(last_time_);
    SetGnssFix(fix->latitude, fix->longitude, stated ? fix->sigma_east : sigma,
               stated ? fix->sigma_north : sigma, measurement->mutable_fix());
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
      } else if (const std::optional<NmeaSentence> sentence = ReadSentence(line)) {
        const double second = sentence->SecondOfDay(sentence->type() == "GLL" ? 5 : 1);
        if (std::isnan(second)) continue;
        if (second != epoch_.second_of_day) done = std::exchange(epoch_, {.second_of_day = second});
        epoch_.Add(*sentence);
      }
      if (done) ShareDate(*done);
    }
    return done && done->has_fix() ? done : std::nullopt;
  }

  // ZDA may be stamped apart from the fixes. An older date is not taken, because before its first
  // fix a receiver may not know it.
  void ShareDate(NmeaEpoch& epoch) {
    constexpr double kFreshSeconds = 2;
    if (std::isfinite(epoch.day)) dated_time_ = epoch.day * kSecondsPerDay + epoch.second_of_day;
    const double time = NearestOccurrence(epoch.second_of_day, dated_time_);
    if (std::abs(time - dated_time_) <= kFreshSeconds)
      epoch.day = std::round((time - epoch.second_of_day) / kSecondsPerDay);
  }

  // Empty unless the line has a sound sentence of a type that is used.
  std::optional<NmeaSentence> ReadSentence(absl::string_view line) {
    const absl::string_view text = FindSentence(line);
    if (text.empty()) return std::nullopt;
    ++sentences_;
    std::optional<NmeaSentence> sentence = NmeaSentence::Parse(text);
    damaged_ += !sentence;
    return IsUsedSentence(text) ? sentence : std::nullopt;
  }

  LineReader lines_;
  NmeaEpoch epoch_;
  double last_time_ = 0;
  // Of the last epoch that had a date.
  double dated_time_ = NAN;
  // Whether fixes without an HDOP, and with one, have had their note.
  std::array<bool, 2> noted_{};
  int64_t sentences_ = 0;
  int64_t damaged_ = 0;
};

}  // namespace

bool IsNmeaLine(absl::string_view line) {
  const absl::string_view text = FindSentence(line);
  return absl::StartsWith(text, "G") || IsUsedSentence(text);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenNmea(const std::string& path) {
  auto log = std::make_unique<NmeaLog>();
  DRIFTLESS_RETURN_IF_ERROR(log->Open(path));
  return log;
}

}  // namespace driftless
