#include "core/scan/scan_kernels.h"

#include <algorithm>

// The first two would add to the build time, and next to no server lacks AVX2. SVE's vectors cannot
// be members of a struct, and every arm64 processor has NEON.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/scan/scan_kernels.cc"
#include "hwy/foreach_target.h"
// foreach_target.h must come first.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace driftless::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A loop runs on whole vectors, and then on single lanes for what is left.
using Wide = hn::CappedTag<float, Pairs::kBlock>;
using Single = hn::CappedTag<float, 1>;

struct FloatPose {
  explicit FloatPose(const Pose2& pose)
      : x(pose.x), y(pose.y), c(std::cos(pose.yaw)), s(std::sin(pose.yaw)) {}
  float x, y, c, s;
};

template <class D, class V>
HWY_INLINE void LoadTurned(D d, const FloatPose& pose, const float* x, const float* y, V& out_x,
                           V& out_y) {
  const V in_x = hn::LoadU(d, x);
  const V in_y = hn::LoadU(d, y);
  out_x = hn::NegMulAdd(hn::Set(d, pose.s), in_y, hn::Mul(hn::Set(d, pose.c), in_x));
  out_y = hn::MulAdd(hn::Set(d, pose.s), in_x, hn::Mul(hn::Set(d, pose.c), in_y));
}

template <class D>
size_t MoveFrom(D d, size_t i, const FloatPose& pose, std::span<const float> x,
                std::span<const float> y, float* out_x, float* out_y) {
  for (; i + hn::Lanes(d) <= x.size(); i += hn::Lanes(d)) {
    hn::Vec<D> qx, qy;
    LoadTurned(d, pose, &x[i], &y[i], qx, qy);
    hn::StoreU(hn::Add(qx, hn::Set(d, pose.x)), d, out_x + i);
    hn::StoreU(hn::Add(qy, hn::Set(d, pose.y)), d, out_y + i);
  }
  return i;
}

void MovePointsKernel(const Pose2& pose, std::span<const float> x, std::span<const float> y,
                      float* out_x, float* out_y) {
  const FloatPose moved(pose);
  MoveFrom(Single(), MoveFrom(Wide(), 0, moved, x, y, out_x, out_y), moved, x, y, out_x, out_y);
}

template <class D>
size_t ClearancesFrom(D d, size_t i, const float* depths, const FloatPose& pose,
                      std::span<const float> x, std::span<const float> y, float* out) {
  const hn::RebindToSigned<D> di;
  for (; i + hn::Lanes(d) <= x.size(); i += hn::Lanes(d)) {
    hn::Vec<D> qx, qy;
    LoadTurned(d, pose, &x[i], &y[i], qx, qy);
    qx = hn::Add(qx, hn::Set(d, pose.x));
    qy = hn::Add(qy, hn::Set(d, pose.y));
    const auto share = hn::Div(qx, hn::Add(hn::Add(hn::Abs(qx), hn::Abs(qy)), hn::Set(d, 1e-20F)));
    const auto bearing = hn::IfThenElse(hn::Lt(qy, hn::Zero(d)), hn::Add(hn::Set(d, 3), share),
                                        hn::Sub(hn::Set(d, 1), share));
    const auto sector = hn::And(hn::ConvertTo(di, hn::Mul(bearing, hn::Set(d, kSectors / 4.0F))),
                                hn::Set(di, kSectors - 1));
    const auto range = hn::Sqrt(hn::MulAdd(qx, qx, hn::Mul(qy, qy)));
    hn::StoreU(hn::Sub(hn::GatherIndex(d, depths, sector), range), d, out + i);
  }
  return i;
}

void ClearancesKernel(const float* depths, const Pose2& pose, std::span<const float> x,
                      std::span<const float> y, float* out) {
  const FloatPose moved(pose);
  const size_t done = ClearancesFrom(Wide(), 0, depths, moved, x, y, out);
  ClearancesFrom(Single(), done, depths, moved, x, y, out);
}

template <class D, class V>
HWY_INLINE V Dot3(D d, const float* row, V x, V y, V z) {
  return hn::MulAdd(hn::Set(d, row[0]), x,
                    hn::MulAdd(hn::Set(d, row[1]), y, hn::Mul(hn::Set(d, row[2]), z)));
}

template <class D>
size_t SortFrom(D d, size_t i, const ColumnLayout& layout, const float* records, size_t stride,
                size_t count, float* out_x, float* out_y, int32_t* keys) {
  const hn::RebindToSigned<D> di;
  const auto offsets = hn::Mul(hn::Iota(di, 0), hn::Set(di, static_cast<int32_t>(stride)));
  const auto half_side = hn::Set(d, kColumnsPerSide / 2.0F);
  const auto half_height = hn::Set(d, kSlices / 2.0F);
  // Rounding must not carry a point over the far edge.
  const auto inside_by = hn::Set(d, 0.01F);
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    const auto in_x = hn::GatherIndex(d, records + i * stride, offsets);
    const auto in_y = hn::GatherIndex(d, records + i * stride + 1, offsets);
    const auto in_z = hn::GatherIndex(d, records + i * stride + 2, offsets);
    const auto x = Dot3(d, &layout.rotation[0], in_x, in_y, in_z);
    const auto y = Dot3(d, &layout.rotation[3], in_x, in_y, in_z);
    const auto z = Dot3(d, &layout.rotation[6], in_x, in_y, in_z);
    const auto u = hn::Mul(x, hn::Set(d, layout.columns_per_metre));
    const auto v = hn::Mul(y, hn::Set(d, layout.columns_per_metre));
    const auto w = hn::Mul(z, hn::Set(d, layout.slices_per_metre));
    const auto inside =
        hn::And(hn::Lt(hn::Sqrt(hn::MulAdd(u, u, hn::Mul(v, v))), hn::Sub(half_side, inside_by)),
                hn::Lt(hn::Abs(w), hn::Sub(half_height, inside_by)));
    const auto column = hn::ConvertTo(di, hn::IfThenElseZero(inside, hn::Add(u, half_side)));
    const auto row = hn::ConvertTo(di, hn::IfThenElseZero(inside, hn::Add(v, half_side)));
    const auto slice = hn::ConvertTo(di, hn::IfThenElseZero(inside, hn::Add(w, half_height)));
    const auto square = hn::Add(hn::Mul(row, hn::Set(di, kColumnsPerSide)), column);
    const auto key = hn::Add(hn::Mul(square, hn::Set(di, kSlices)), slice);
    hn::StoreU(x, d, out_x + i);
    hn::StoreU(y, d, out_y + i);
    hn::StoreU(hn::IfThenElse(hn::RebindMask(di, inside), key, hn::Set(di, -1)), di, keys + i);
  }
  return i;
}

void SortIntoColumnsKernel(const ColumnLayout& layout, const float* records, size_t stride,
                           size_t count, float* x, float* y, int32_t* keys) {
  const size_t done = SortFrom(Wide(), 0, layout, records, stride, count, x, y, keys);
  SortFrom(Single(), done, layout, records, stride, count, x, y, keys);
}

using Floats = hn::Vec<Wide>;

HWY_INLINE float Total(Floats v) { return hn::GetLane(hn::SumOfLanes(Wide(), v)); }

// A symmetric matrix in each lane.
struct Symmetric {
  // Adds the symmetric part of weight * a * b'.
  HWY_INLINE void AddOuter(Floats weight, Floats ax, Floats ay, Floats at, Floats bx, Floats by,
                           Floats bt) {
    const Floats half = hn::Mul(weight, hn::Set(Wide(), 0.5F));
    xx = hn::MulAdd(weight, hn::Mul(ax, bx), xx);
    yy = hn::MulAdd(weight, hn::Mul(ay, by), yy);
    tt = hn::MulAdd(weight, hn::Mul(at, bt), tt);
    xy = hn::MulAdd(half, hn::MulAdd(ax, by, hn::Mul(ay, bx)), xy);
    xt = hn::MulAdd(half, hn::MulAdd(ax, bt, hn::Mul(at, bx)), xt);
    yt = hn::MulAdd(half, hn::MulAdd(ay, bt, hn::Mul(at, by)), yt);
  }

  // Adds the information of a point at `q` from the body that is held in both directions.
  HWY_INLINE void AddRound(Floats weight, Floats qx, Floats qy) {
    xx = hn::Add(weight, xx);
    yy = hn::Add(weight, yy);
    xt = hn::NegMulAdd(weight, qy, xt);
    yt = hn::MulAdd(weight, qx, yt);
    tt = hn::MulAdd(weight, hn::MulAdd(qx, qx, hn::Mul(qy, qy)), tt);
  }

  HWY_INLINE std::array<float, 6> Totals() const {
    return {Total(xx), Total(xy), Total(xt), Total(yy), Total(yt), Total(tt)};
  }

  Floats xx, xy, xt, yy, yt, tt;
};

PairSums SumPairsKernel(const Pairs& pairs, const Pose2& pose, float scale) {
  const Wide d;
  const FloatPose moved(pose);
  const Floats zero = hn::Zero(d);
  const Floats one = hn::Set(d, 1);
  Symmetric hessian{zero, zero, zero, zero, zero, zero};
  Symmetric confirmed = hessian;
  Floats gx = zero, gy = zero, gt = zero, errors = zero, weights = zero;
  for (size_t i = 0; i < pairs.x.size(); i += hn::Lanes(d)) {
    Floats qx, qy;
    LoadTurned(d, moved, &pairs.x[i], &pairs.y[i], qx, qy);
    const Floats dx = hn::Add(qx, hn::Sub(hn::Set(d, moved.x), hn::LoadU(d, &pairs.target_x[i])));
    const Floats dy = hn::Add(qy, hn::Sub(hn::Set(d, moved.y), hn::LoadU(d, &pairs.target_y[i])));
    const Floats nx = hn::LoadU(d, &pairs.nx[i]), ny = hn::LoadU(d, &pairs.ny[i]);
    const Floats mx = hn::LoadU(d, &pairs.mx[i]), my = hn::LoadU(d, &pairs.my[i]);
    const Floats roundness = hn::LoadU(d, &pairs.roundness[i]);

    const Floats across = hn::MulAdd(nx, dx, hn::Mul(ny, dy));
    const Floats pull_x = hn::MulAdd(across, nx, hn::Mul(roundness, dx));
    const Floats pull_y = hn::MulAdd(across, ny, hn::Mul(roundness, dy));
    const Floats error = hn::MulAdd(pull_x, dx, hn::Mul(pull_y, dy));
    const Floats damping = hn::MulAdd(error, hn::Set(d, 1 / (scale * scale)), one);
    const Floats weight = hn::Div(hn::LoadU(d, &pairs.weight[i]), hn::Mul(damping, damping));

    const Floats nt = hn::NegMulAdd(nx, qy, hn::Mul(ny, qx));
    const Floats mt = hn::NegMulAdd(mx, qy, hn::Mul(my, qx));
    hessian.AddOuter(weight, nx, ny, nt, nx, ny, nt);
    hessian.AddRound(hn::Mul(weight, roundness), qx, qy);
    confirmed.AddOuter(weight, nx, ny, nt, mx, my, mt);
    confirmed.AddRound(hn::Mul(weight, hn::Sub(roundness, hn::LoadU(d, &pairs.doubt[i]))), qx, qy);
    gx = hn::MulAdd(weight, pull_x, gx);
    gy = hn::MulAdd(weight, pull_y, gy);
    gt = hn::MulAdd(weight, hn::NegMulAdd(pull_x, qy, hn::Mul(pull_y, qx)), gt);
    errors = hn::MulAdd(weight, error, errors);
    weights = hn::Add(weight, weights);
  }
  return {hessian.Totals(),
          confirmed.Totals(),
          {Total(gx), Total(gy), Total(gt)},
          Total(errors),
          Total(weights)};
}

void ScoreShiftsKernel(const uint8_t* cells, int stride, std::span<const int32_t> offsets, int rows,
                       int columns, uint16_t* scores) {
  const hn::CappedTag<uint8_t, kScoreColumns> bytes;
  const hn::CappedTag<uint16_t, kScoreColumns> words;
  const hn::Rebind<uint8_t, decltype(words)> narrow;
  // Sums stay in bytes, at twice the lanes, for as long as they cannot overflow.
  constexpr size_t kRun = 255 / kMaxCellScore;
  HWY_ALIGN std::array<uint8_t, kScoreColumns> partial;
  std::fill_n(scores, rows * kScoreColumns, 0);
  for (size_t first = 0; first < offsets.size(); first += kRun) {
    const auto run = offsets.subspan(first, std::min(kRun, offsets.size() - first));
    for (int row = 0; row < rows; ++row) {
      for (int column = 0; column < columns; column += hn::Lanes(bytes)) {
        const uint8_t* shifted = cells + row * stride + column;
        auto sum = hn::Zero(bytes);
        for (const int32_t offset : run) sum = hn::Add(sum, hn::LoadU(bytes, shifted + offset));
        hn::StoreU(sum, bytes, partial.data());
        uint16_t* out = scores + row * kScoreColumns + column;
        for (size_t k = 0; k < hn::Lanes(bytes); k += hn::Lanes(words)) {
          const auto more = hn::PromoteTo(words, hn::LoadU(narrow, &partial[k]));
          hn::StoreU(hn::Add(hn::LoadU(words, out + k), more), words, out + k);
        }
      }
    }
  }
}

int BestScoreKernel(const uint16_t* scores, int rows, int columns) {
  const hn::CappedTag<uint16_t, kScoreColumns> words;
  auto most = hn::Zero(words);
  for (int column = 0; column < columns; column += hn::Lanes(words)) {
    const auto wanted = hn::FirstN(words, std::min<size_t>(columns - column, hn::Lanes(words)));
    for (int row = 0; row < rows; ++row) {
      const auto line = hn::LoadU(words, scores + row * kScoreColumns + column);
      most = hn::Max(most, hn::IfThenElseZero(wanted, line));
    }
  }
  HWY_ALIGN std::array<uint16_t, kScoreColumns> lanes;
  hn::StoreU(most, words, lanes.data());
  const auto best =
      hn::Set(words, *std::max_element(lanes.begin(), lanes.begin() + hn::Lanes(words)));
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; column += hn::Lanes(words)) {
      const int place = row * kScoreColumns + column;
      const int lane = hn::FindFirstTrue(words, hn::Eq(hn::LoadU(words, scores + place), best));
      if (lane >= 0 && column + lane < columns) return place + lane;
    }
  }
  return 0;
}

}  // namespace driftless::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftless {

HWY_EXPORT(MovePointsKernel);
HWY_EXPORT(ClearancesKernel);
HWY_EXPORT(SortIntoColumnsKernel);
HWY_EXPORT(SumPairsKernel);
HWY_EXPORT(ScoreShiftsKernel);
HWY_EXPORT(BestScoreKernel);

void MovePoints(const Pose2& pose, std::span<const float> x, std::span<const float> y, float* out_x,
                float* out_y) {
  HWY_DYNAMIC_DISPATCH(MovePointsKernel)(pose, x, y, out_x, out_y);
}

void Clearances(const std::array<float, kSectors>& depths, const Pose2& pose,
                std::span<const float> x, std::span<const float> y, float* clearances) {
  HWY_DYNAMIC_DISPATCH(ClearancesKernel)(depths.data(), pose, x, y, clearances);
}

void SortIntoColumns(const ColumnLayout& layout, const float* records, size_t stride, size_t count,
                     float* x, float* y, int32_t* keys) {
  HWY_DYNAMIC_DISPATCH(SortIntoColumnsKernel)(layout, records, stride, count, x, y, keys);
}

PairSums SumPairs(const Pairs& pairs, const Pose2& pose, float scale) {
  return HWY_DYNAMIC_DISPATCH(SumPairsKernel)(pairs, pose, scale);
}

void ScoreShifts(const uint8_t* cells, int stride, std::span<const int32_t> offsets, int rows,
                 int columns, uint16_t* scores) {
  HWY_DYNAMIC_DISPATCH(ScoreShiftsKernel)(cells, stride, offsets, rows, columns, scores);
}

int BestScore(const uint16_t* scores, int rows, int columns) {
  return HWY_DYNAMIC_DISPATCH(BestScoreKernel)(scores, rows, columns);
}

}  // namespace driftless
#endif
