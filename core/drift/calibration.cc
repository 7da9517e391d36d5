#include "core/drift/calibration.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/drift/calibration_filter.h"
#include "core/drift/calibration_spans.h"

namespace driftless {
namespace {

// Each spacing of the truth is this many times the one before.
constexpr int kSpacingRatio = 4;
// From this spacing on (about six seconds), lag between commands and motion no longer passes for a
// systematic error, so these are learned.
constexpr size_t kFirstLearningSpacing = 2;
// A spacing is used while it has this many spans, and its heading error stays nearly linear.
constexpr size_t kMinSpans = 4;
constexpr double kMaxSpanSigmaYaw = 0.35;
// The most spans that one spacing costs, and the most that it counts for, so that the short
// spacings do not outvote the long ones.
constexpr int kMaxSpans = 700;
constexpr double kMaxSpanVotes = 100;
constexpr size_t kMinCalibrationSpans = 10;

// Every fitted number has a log-normal prior of this sigma, which decides where the data does not.
constexpr double kPriorLogSigma = 1.2;
constexpr TruthNoise kUsualTruthNoise{.position = 0.01, .yaw = 0.001, .seconds = 0.002};
// What fades within fewer metres is left to the random walk. Otherwise a systematic error would
// stand in for it, and average out over a long drive as the real one does not.
constexpr double kShortestCorrelation = 500;
// What the drives at hand cannot show is how another day, load or surface differs. A systematic
// error then moves by these shares of its mean and of its preset's sigma, and all that wanders can
// do so this much faster. Judged from fits of three odometries to each of four KITTI drives.
constexpr double kMeanShareThatVaries = 0.3;
constexpr std::array<double, kSystematicCount> kPresetShareThatVaries = {0.7, 0.3, 0.4, 0.4};
constexpr double kOtherDayAllowance = 1.4;
// True distance over reported distance, past which the two cannot be the same path in metres.
constexpr double kMaxDistanceRatio = 2;

struct Fitted {
  // The first kSigmaCount are the model's sigmas.
  static constexpr size_t kSigmaCount = kRandomWalkTerms.size() + kSystematicCount;
  static constexpr size_t kCount = kSigmaCount + kSystematicCount + 3;

  double& operator[](size_t i) {
    if (i < kRandomWalkTerms.size()) return model.*kRandomWalkTerms[i];
    if (i < kSigmaCount) return model.systematic[i - kRandomWalkTerms.size()].sigma;
    if (i < kCount - 3) return model.systematic[i - kSigmaCount].correlation_distance;
    return *std::array{&noise.position, &noise.yaw, &noise.seconds}[kCount - 1 - i];
  }

  DriftModel model;
  TruthNoise noise = kUsualTruthNoise;
};

std::vector<SpanChain> CutSpacings(const std::vector<CalibrationDrive>& drives,
                                   const DriftModel& model) {
  std::vector<SpanChain> spacings = {CutSpans(drives, model)};
  while (true) {
    SpanChain longer = JoinSpans(spacings.back(), kSpacingRatio);
    double yaw_variance = 0;
    for (const CalibrationSpan& span : longer) yaw_variance += span.Covariance(model)(2, 2);
    if (longer.size() < kMinSpans || longer.size() * 2 > spacings.back().size() + 2 ||
        yaw_variance > longer.size() * kMaxSpanSigmaYaw * kMaxSpanSigmaYaw) {
      return spacings;
    }
    spacings.push_back(std::move(longer));
  }
}

// The negative log-posterior of the sigmas and correlation distances, for fixed means.
class CalibrationCost {
 public:
  CalibrationCost(const std::vector<SpanChain>& spacings, const Fitted& prior) : prior_(prior) {
    for (const SpanChain& spans : spacings) spacings_.push_back(ThinSpans(spans, kMaxSpans));
  }

  double operator()(Fitted fitted) {
    for (const SystematicError& error : fitted.model.systematic) {
      if (error.correlation_distance < kShortestCorrelation) return INFINITY;
    }
    double cost = 0;
    for (size_t i = 0; i < Fitted::kCount; ++i) {
      cost += std::pow(std::log(fitted[i] / prior_[i]) / kPriorLogSigma, 2) / 2;
    }
    for (size_t i = 0; i < spacings_.size(); ++i) {
      cost += std::min(1.0, kMaxSpanVotes / spacings_[i].size()) * Follow(i, fitted).cost;
    }
    return std::isnan(cost) ? INFINITY : cost;
  }

  // The means of the systematic errors that `fitted` leads to.
  FilterOutcome Means(const Fitted& fitted) const { return Follow(first_learning(), fitted); }

 private:
  size_t first_learning() const { return std::min(kFirstLearningSpacing, spacings_.size() - 1); }

  FilterOutcome Follow(size_t spacing, const Fitted& fitted) const {
    return FollowTruth(spacings_[spacing], fitted.model, fitted.noise,
                       spacing < first_learning() ? SystematicLearning::kNone
                                                  : SystematicLearning::kErrorsAndMeans);
  }

  std::vector<SpanChain> spacings_;
  Fitted prior_;
};

Fitted Scaled(Fitted fitted, size_t i, double log_factor) {
  fitted[i] *= std::exp(log_factor);
  return fitted;
}

// Multiplies or divides one number at a time by exp(`step`) for as long as that helps.
void Descend(CalibrationCost& cost, double step, Fitted& fitted) {
  constexpr int kMaxSweeps = 6;
  constexpr double kWorthwhileGain = 0.02;
  double best = cost(fitted);
  const auto improves = [&](size_t i, double log_factor) {
    const Fitted trial = Scaled(fitted, i, log_factor);
    const double value = cost(trial);
    if (!(value < best - kWorthwhileGain)) return false;
    best = value;
    fitted = trial;
    return true;
  };
  bool moved = true;
  for (int sweep = 0; moved && sweep < kMaxSweeps; ++sweep) {
    moved = false;
    for (size_t i = 0; i < Fitted::kCount; ++i) moved |= improves(i, step) || improves(i, -step);
  }
}

// The likeliest model fits the drives that it came from. Other drives need the expected variances,
// which are larger where the data is thin, and room for the means to differ.
DriftModel ForOtherDrives(CalibrationCost& cost, const Fitted& likeliest,
                          const DriftModel& preset) {
  constexpr double kProbe = 0.3;
  constexpr double kMaxLogVariance = 0.4;
  Fitted expected = likeliest;
  const double least = cost(likeliest);
  for (size_t i = 0; i < Fitted::kSigmaCount; ++i) {
    const double rise =
        cost(Scaled(likeliest, i, kProbe)) + cost(Scaled(likeliest, i, -kProbe)) - 2 * least;
    expected[i] *=
        kOtherDayAllowance * std::exp(1 / std::max(rise / (kProbe * kProbe), 1 / kMaxLogVariance));
  }

  const SystematicVector mean_variances = cost.Means(likeliest).mean_variances;
  for (int i = 0; i < kSystematicCount; ++i) {
    SystematicError& error = expected.model.systematic[i];
    const double within = error.sigma * error.sigma;
    const double total = within + mean_variances[i] +
                         std::pow(kMeanShareThatVaries * error.mean, 2) +
                         std::pow(kPresetShareThatVaries[i] * preset.systematic[i].sigma, 2);
    error.sigma = std::sqrt(total);
    // What is added is constant along a drive, so the change per metre stays as it was fitted.
    constexpr double kLongestCorrelation = 1e6;
    error.correlation_distance =
        std::min(error.correlation_distance * total / within, kLongestCorrelation);
  }
  return expected.model;
}

absl::Status CheckSpans(const std::vector<SpanChain>& spacings) {
  if (spacings[0].size() < kMinCalibrationSpans) {
    return absl::InvalidArgumentError(
        "the poses and the truth share under a few seconds of motion; are they on one clock?");
  }
  // Chords of some seconds, which the truth's noise does not lengthen much.
  double own = 0;
  double truth = 0;
  for (const CalibrationSpan& span :
       spacings[std::min(kFirstLearningSpacing, spacings.size() - 1)]) {
    own += span.motion().start_from_end.position().norm();
    truth += (span.end.pose.position() - span.start.pose.position()).norm();
  }
  if (own < kMaxDistanceRatio * truth && truth < kMaxDistanceRatio * own) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrFormat("the poses travel %.1f m where the truth travels %.1f m; are both in metres, "
                      "and of the same drive?",
                      own, truth));
}

Fitted NearestPreset(const std::vector<SpanChain>& spacings) {
  const std::array presets = {Fitted{WheelDrift()}, Fitted{VisualDrift()}, Fitted{LidarDrift()}};
  return *std::ranges::min_element(presets, {}, [&](const Fitted& preset) {
    CalibrationCost cost(spacings, preset);
    return cost(preset);
  });
}

}  // namespace

absl::StatusOr<Calibration> Calibrate(const std::vector<CalibrationDrive>& drives) {
  std::vector<SpanChain> spacings = CutSpacings(drives, DriftModel{});
  if (absl::Status status = CheckSpans(spacings); !status.ok()) return status;

  // The means come first, under the widest preset: all else is judged by what they leave.
  Fitted fitted{WheelDrift()};
  const auto refit_means = [&] {
    const SystematicVector means = CalibrationCost(spacings, fitted).Means(fitted).means;
    for (int i = 0; i < kSystematicCount; ++i) fitted.model.systematic[i].mean = means[i];

    spacings = CutSpacings(drives, fitted.model);
  };
  refit_means();
  const Fitted prior = NearestPreset(spacings);
  for (const double step : {1.0, 0.5, 0.2, 0.08}) {
    CalibrationCost cost(spacings, prior);
    Descend(cost, step, fitted);
    refit_means();
  }

  CalibrationCost cost(spacings, prior);
  Calibration result{ForOtherDrives(cost, fitted, prior.model), fitted.noise};
  for (const CalibrationSpan& span : spacings[0]) result.distance += span.motion().distance;
  for (const SpanChain& spans : spacings) {
    const SpanFit fit =
        FollowTruth(spans, result.model, fitted.noise, SystematicLearning::kNone).fit;
    if (fit.spans > 0) result.fits.push_back(fit);
  }
  return result;
}

}  // namespace driftless
