#include "core/algebra/dense_kernels.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/algebra/dense_kernels.cc"
#include "hwy/foreach_target.h"
// foreach_target.h must come first.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace driftless::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A pivot under this share of its diagonal is only rounding error.
constexpr double kLeastPivotShare = 1e-14;
// Columns that are worked on together, so that each number loaded is used as many times.
constexpr int kPanel = 4;
// Columns that are read side by side: as many streams as a processor fetches ahead.
constexpr int kStrip = 16;
constexpr int kLargeMatrix = 128;

template <typename T>
struct Block {
  T& operator()(ptrdiff_t row, ptrdiff_t column) const { return data[row + column * stride]; }
  Block From(int row, int column) const { return {&(*this)(row, column), stride}; }
  Block<const double> Read() const { return {data, stride}; }

  T* data;
  ptrdiff_t stride;
};

// out(row, c) -= the sum over k of left(row, k) * right(k, c), for kWidth columns. It goes on from
// `row` with vectors of `d`, and leaves what is over to narrower ones.
template <int kWidth, size_t kMostLanes = 8, typename Right>
HWY_INLINE void SubtractPanel(Block<double> out, Block<const double> left, const Right& right,
                              int rows, int depth, int row = 0) {
  const hn::CappedTag<double, kMostLanes> d;
  const int lanes = hn::Lanes(d);
  for (; row + lanes <= rows; row += lanes) {
    auto a = hn::Zero(d);
    auto b = a;
    auto c = a;
    auto e = a;
    for (int k = 0; k < depth; ++k) {
      const auto column = hn::LoadU(d, &left(row, k));
      a = hn::MulAdd(column, hn::Set(d, right(k, 0)), a);
      if constexpr (kWidth == kPanel) {
        b = hn::MulAdd(column, hn::Set(d, right(k, 1)), b);
        c = hn::MulAdd(column, hn::Set(d, right(k, 2)), c);
        e = hn::MulAdd(column, hn::Set(d, right(k, 3)), e);
      }
    }
    hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 0)), a), d, &out(row, 0));
    if constexpr (kWidth == kPanel) {
      hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 1)), b), d, &out(row, 1));
      hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 2)), c), d, &out(row, 2));
      hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 3)), e), d, &out(row, 3));
    }
  }
  if constexpr (kMostLanes > 1)
    SubtractPanel<kWidth, kMostLanes / 2>(out, left, right, rows, depth, row);
}

// Takes from the columns at `column`, on and under its diagonal, what factor columns `from` to `to`
// explain.
template <int kWidth>
HWY_INLINE void Update(Block<double> matrix, int size, int column, int from, int to) {
  const Block<const double> left = matrix.From(column, from).Read();
  SubtractPanel<kWidth>(
      matrix.From(column, column), left, [left](int k, int c) { return left(c, k); }, size - column,
      to - from);
}

void PartialCholeskyKernel(double* data, int size, int columns) {
  const Block<double> matrix{data, size};
  for (int first = 0; first < size; first += kPanel) {
    const int end = std::min(first + kPanel, size);
    double diagonal[kPanel];
    for (int j = first; j < end; ++j) diagonal[j - first] = matrix(j, j);
    const int done = end - first == kPanel ? std::min(first, columns) : 0;
    if (done > 0) Update<kPanel>(matrix, size, first, 0, done);
    for (int j = first; j < end; ++j) {
      if (done < std::min(j, columns)) Update<1>(matrix, size, j, done, std::min(j, columns));
      if (j >= columns) continue;
      const double least = std::max(kLeastPivot, kLeastPivotShare * diagonal[j - first]);
      const bool determined = matrix(j, j) > least;
      matrix(j, j) = std::sqrt(determined ? matrix(j, j) : least);
      // The rest of an empty pivot's column is rounding error too.
      const double scale = determined ? 1 / matrix(j, j) : 0;
      for (int i = j + 1; i < size; ++i) matrix(i, j) *= scale;
    }
  }
}

// As SubtractPanel, for `count` columns.
HWY_INLINE void SubtractColumns(Block<double> out, Block<const double> left,
                                Block<const double> right, int rows, int depth, int count) {
  int c = 0;
  for (; c + kPanel <= count; c += kPanel)
    SubtractPanel<kPanel>(out.From(0, c), left, right.From(0, c), rows, depth);
  for (; c < count; ++c) SubtractPanel<1>(out.From(0, c), left, right.From(0, c), rows, depth);
}

void ForwardSubstituteKernel(const double* factor_data, int factor_stride, int size, int columns,
                             double* data, int count) {
  const Block<const double> factor{factor_data, factor_stride};
  const Block<double> vectors{data, size};
  for (int first = 0; first < columns; first += kStrip) {
    const int end = std::min(first + kStrip, columns);
    for (int j = first; j < end; ++j) {
      const double scale = 1 / factor(j, j);
      for (int c = 0; c < count; ++c) {
        const double solved = vectors(j, c) *= scale;
        for (int i = j + 1; i < end; ++i) vectors(i, c) -= factor(i, j) * solved;
      }
    }
    if (end == size) return;
    SubtractColumns(vectors.From(end, 0), factor.From(end, first), vectors.From(first, 0).Read(),
                    size - end, end - first, count);
  }
}

void SubtractProductKernel(const double* left, const double* right, int rows, int depth,
                           int columns, double* out) {
  for (int first = 0; first < depth; first += kStrip) {
    SubtractColumns({out, rows}, Block<const double>{left, rows}.From(0, first),
                    {right + first, depth}, rows, std::min(kStrip, depth - first), columns);
  }
}

// Takahashi's recurrence, from the last column back: under the diagonal, inverse * factor is zero.
void ExtendInverseKernel(const double* factor_data, int factor_stride, double* data, int size,
                         int columns) {
  const Block<const double> factor{factor_data, factor_stride};
  const Block<double> inverse{data, size};
  // A large corner does not stay in the cache, so more is done with each pass over it.
  const int width = size > kLargeMatrix ? kStrip : kPanel;
  for (int end = columns; end > 0; end -= width) {
    const int first = std::max(end - width, 0);
    for (int j = first; j < end; ++j) std::fill_n(&inverse(j, j), size - j, 0.0);
    // The known corner's part in all these columns is most of the work.
    for (int k = end; k < size; k += kStrip) {
      SubtractColumns(inverse.From(end, first), inverse.From(end, k).Read(), factor.From(k, first),
                      size - end, std::min(kStrip, size - k), end - first);
    }
    for (int j = end - 1; j >= first; --j) {
      if (j + 1 < size) {
        const Block<const double> weights = factor.From(j + 1, j);
        SubtractPanel<1>(inverse.From(j + 1, j), inverse.From(j + 1, j + 1).Read(), weights,
                         size - j - 1, end - j - 1);
      }
      for (int i = j + 1; i < end; ++i) {
        for (int k = end; k < size; ++k) inverse(i, j) -= inverse(k, i) * factor(k, j);
      }
      const double scale = 1 / factor(j, j);
      double own = scale;
      for (int i = j + 1; i < size; ++i) {
        inverse(j, i) = inverse(i, j) *= scale;
        own -= inverse(i, j) * factor(i, j);
      }
      inverse(j, j) = own * scale;
    }
  }
}

}  // namespace driftless::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftless {

HWY_EXPORT(PartialCholeskyKernel);
HWY_EXPORT(ForwardSubstituteKernel);
HWY_EXPORT(SubtractProductKernel);
HWY_EXPORT(ExtendInverseKernel);

void PartialCholesky(double* matrix, int size, int columns) {
  HWY_DYNAMIC_DISPATCH(PartialCholeskyKernel)(matrix, size, columns);
}

void ForwardSubstitute(const double* factor, int factor_stride, int size, int columns,
                       double* vectors, int count) {
  HWY_DYNAMIC_DISPATCH(ForwardSubstituteKernel)
  (factor, factor_stride, size, columns, vectors, count);
}

void SubtractProduct(const double* left, const double* right, int rows, int depth, int columns,
                     double* out) {
  HWY_DYNAMIC_DISPATCH(SubtractProductKernel)(left, right, rows, depth, columns, out);
}

void ExtendInverse(const double* factor, int factor_stride, double* inverse, int size,
                   int columns) {
  HWY_DYNAMIC_DISPATCH(ExtendInverseKernel)(factor, factor_stride, inverse, size, columns);
}

}  // namespace driftless
#endif
