#include "client/formats/gpx.h"

#include <expat.h>

#include <deque>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/formats/gnss_fix.h"
#include "client/formats/input_file.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

absl::string_view WithoutPrefix(absl::string_view name) { return name.substr(name.rfind(':') + 1); }

// Every value that is used is ASCII, so any code page will do for the names around them.
int ReadAsLatin1(void* /*data*/, const char* /*name*/, XML_Encoding* encoding) {
  std::iota(std::begin(encoding->map), std::end(encoding->map), 0);
  return XML_STATUS_OK;
}

class GpxTrack : public Recording {
 public:
  explicit GpxTrack(InputFile file)
      : file_(std::move(file)), parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
    contents_.push_back(FileNote(file_.path(), "GPX track points"));
    XML_SetUserData(parser_.get(), this);
    XML_SetUnknownEncodingHandler(parser_.get(), ReadAsLatin1, nullptr);
    XML_SetElementHandler(
        parser_.get(),
        [](void* self, const char* name, const char** attributes) {
          static_cast<GpxTrack*>(self)->Begin(WithoutPrefix(name), attributes);
        },
        [](void* self, const char* name) {
          static_cast<GpxTrack*>(self)->End(WithoutPrefix(name));
        });
    XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* text, int size) {
      // Times and numbers are short, even with the blanks around them.
      constexpr size_t kLongestValue = 1000;
      std::string& kept = static_cast<GpxTrack*>(self)->text_;
      kept.append(text, std::min<size_t>(size, kLongestValue - kept.size()));
    });
  }

  absl::Status Start() {
    Fill();
    if (!ready_.empty()) return absl::OkStatus();
    DRIFTLESS_RETURN_IF_ERROR(error_);
    return file_.Error(absl::StrCat("has no track point with a time; it holds ", untimed_,
                                    " without one, and ", others_, " waypoints and route points"));
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    Fill();
    if (ready_.empty()) return error_.ok() ? absl::StatusOr<bool>(false) : error_;
    measurement->Swap(&ready_.front());
    ready_.pop_front();
    return true;
  }

  double progress() const override { return file_.progress(); }

 private:
  // An error waits until the points before it have been taken.
  void Fill() {
    constexpr size_t kXmlBlock = size_t{1} << 16;
    while (ready_.empty() && !ended_ && error_.ok()) {
      std::string block;
      error_ = file_.Append(kXmlBlock, &block).status();
      ended_ = block.empty();
      if (XML_Parse(parser_.get(), block.data(), static_cast<int>(block.size()), ended_) !=
          XML_STATUS_OK) {
        Fail(absl::StrCat(XML_ErrorString(XML_GetErrorCode(parser_.get())),
                          ended_ ? "; is the file cut short?" : ""));
      }
      if (ended_ && untimed_ > 0)
        notes_.push_back(FileNote(
            file_.path(), absl::StrCat(untimed_, " points without a time were passed over")));
    }
  }

  void Fail(absl::string_view reason) {
    error_.Update(FileError(
        absl::StrCat(file_.path(), ":", XML_GetCurrentLineNumber(parser_.get())), reason));
  }

  double NumberOrFail(absl::string_view what, absl::string_view text) {
    const std::optional<double> number = ParseNumber<double>(absl::StripAsciiWhitespace(text));
    if (!number) Fail(absl::StrCat(what, " ", Quoted(text), " is not a number"));
    return number.value_or(0);
  }

  void Begin(absl::string_view name, const char** attributes) {
    text_.clear();
    others_ += name == "wpt" || name == "rtept";
    if (depth_ > 0) ++depth_;
    if (depth_ > 0 || name != "trkpt") return;
    const auto attribute = [&](absl::string_view wanted) {
      const char** pair = attributes;
      while (pair[0] != nullptr && pair[0] != wanted) pair += 2;
      return NumberOrFail(wanted, pair[0] == nullptr ? "" : pair[1]);
    };
    depth_ = 1;
    point_ = {.latitude = attribute("lat"), .longitude = attribute("lon")};
  }

  void End(absl::string_view name) {
    if (depth_ == 2 && name == "time") {
      const auto time = ParseTimestamp(absl::StripAsciiWhitespace(text_));
      if (!time.ok()) Fail(absl::StrCat(Quoted(text_), " ", time.status().message()));
      point_.time = time.value_or(google::protobuf::Timestamp());
    }
    if (depth_ == 2 && name == "hdop") {
      const double dilution = NumberOrFail(name, text_);
      point_.diluted = dilution > 0;
      if (point_.diluted) point_.sigma = kGnssSigmaPerDilution * dilution;
    }
    if (depth_ == 0 || --depth_ > 0 || !error_.ok()) return;
    if (!point_.time) {
      ++untimed_;
      return;
    }
    AddNote(FileNote(file_.path(), point_.diluted ? kSigmaFromDilutionNote : kUnstatedSigmaNote));
    v1::Measurement& measurement = ready_.emplace_back();
    *measurement.mutable_time() = *point_.time;
    SetGnssFix(point_.latitude, point_.longitude, point_.sigma, point_.sigma,
               measurement.mutable_fix());
  }

  struct TrackPoint {
    double latitude = 0;
    double longitude = 0;
    double sigma = kUnstatedGnssSigma;
    bool diluted = false;
    std::optional<google::protobuf::Timestamp> time;
  };

  InputFile file_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  bool ended_ = false;
  absl::Status error_;
  std::deque<v1::Measurement> ready_;

  // 1 in a track point, 2 in one of its children, and so on.
  int64_t depth_ = 0;
  std::string text_;
  TrackPoint point_;
  int64_t untimed_ = 0;
  int64_t others_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenGpx(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  auto track = std::make_unique<GpxTrack>(std::move(file));
  DRIFTLESS_RETURN_IF_ERROR(track->Start());
  return track;
}

}  // namespace driftless
