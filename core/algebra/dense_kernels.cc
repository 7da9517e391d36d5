#include "core/algebra/dense_kernels.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "core/algebra/product_kernels.h"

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
constexpr int kPanel = kCholeskyMargin + 1;
// Columns that are read side by side: as many streams as a processor fetches ahead.
constexpr int kStrip = 16;
// From this size on, most of the work is done as large products, of so many columns at a time.
constexpr int kLargeMatrix = 128;
constexpr int kLargeBlock = 64;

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
      if constexpr (kWidth > 1) b = hn::MulAdd(column, hn::Set(d, right(k, 1)), b);
      if constexpr (kWidth > 2) c = hn::MulAdd(column, hn::Set(d, right(k, 2)), c);
      if constexpr (kWidth > 3) e = hn::MulAdd(column, hn::Set(d, right(k, 3)), e);
    }
    hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 0)), a), d, &out(row, 0));
    if constexpr (kWidth > 1) hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 1)), b), d, &out(row, 1));
    if constexpr (kWidth > 2) hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 2)), c), d, &out(row, 2));
    if constexpr (kWidth > 3) hn::StoreU(hn::Sub(hn::LoadU(d, &out(row, 3)), e), d, &out(row, 3));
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

// Works on the columns before `width`. `diagonal` is that of the matrix as it was given.
HWY_INLINE void FactorizeNarrow(Block<double> matrix, int size, int width, int columns,
                                const double* diagonal) {
  for (int first = 0; first < width; first += kPanel) {
    const int end = std::min(first + kPanel, width);
    const int done = end - first == kPanel ? std::min(first, columns) : 0;
    if (done > 0) Update<kPanel>(matrix, size, first, 0, done);
    for (int j = first; j < end; ++j) {
      if (done < std::min(j, columns)) Update<1>(matrix, size, j, done, std::min(j, columns));
      if (j >= columns) continue;
      const double least = std::max(kLeastPivot, kLeastPivotShare * diagonal[j]);
      const bool determined = matrix(j, j) > least;
      matrix(j, j) = std::sqrt(determined ? matrix(j, j) : least);
      // The rest of an empty pivot's column is rounding error too.
      const double scale = determined ? 1 / matrix(j, j) : 0;
      for (int i = j + 1; i < size; ++i) matrix(i, j) *= scale;
    }
  }
}

// The same by halves.
void FactorizeWide(Block<double> matrix, int size, int width, int columns, const double* diagonal) {
  if (width <= kStrip) return FactorizeNarrow(matrix, size, width, columns, diagonal);
  const int left = columns < width ? columns : (width / 2 + kStrip - 1) / kStrip * kStrip;
  FactorizeWide(matrix, size, left, left, diagonal);
  const Block<const double> done = matrix.From(left, 0).Read();
  SubtractLargeProduct(matrix.From(left, left), done, done, size - left, left, width - left,
                       Transposed::kRight, Part::kLowerTriangle);
  if (left < columns)
    FactorizeWide(matrix.From(left, left), size - left, width - left, width - left,
                  diagonal + left);
}

void PartialCholeskyKernel(double* data, int size, int columns) {
  const Block<double> matrix{data, size};
  const bool is_large = size > kLargeMatrix;
  double few[kLargeMatrix];
  std::vector<double> many(is_large ? columns : 0);
  double* const diagonal = is_large ? many.data() : few;
  for (int j = 0; j < columns; ++j) diagonal[j] = matrix(j, j);
  is_large ? FactorizeWide(matrix, size, size, columns, diagonal)
           : FactorizeNarrow(matrix, size, size, columns, diagonal);
}

// As SubtractPanel, for `count` columns.
HWY_INLINE void SubtractColumns(Block<double> out, Block<const double> left,
                                Block<const double> right, int rows, int depth, int count) {
  int c = 0;
  for (; c + kPanel <= count; c += kPanel)
    SubtractPanel<kPanel>(out.From(0, c), left, right.From(0, c), rows, depth);
  if (count - c == 3) SubtractPanel<3>(out.From(0, c), left, right.From(0, c), rows, depth);
  if (count - c == 2) SubtractPanel<2>(out.From(0, c), left, right.From(0, c), rows, depth);
  if (count - c == 1) SubtractPanel<1>(out.From(0, c), left, right.From(0, c), rows, depth);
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
  if (depth > kLargeMatrix && columns > kStrip)
    return SubtractLargeProduct({out, rows}, {left, rows}, {right, depth}, rows, depth, columns);
  for (int first = 0; first < depth; first += kStrip) {
    SubtractColumns({out, rows}, Block<const double>{left, rows}.From(0, first),
                    {right + first, depth}, rows, std::min(kStrip, depth - first), columns);
  }
}

// Takahashi's recurrence, from the last column back: under the diagonal, inverse * factor is zero.
void ExtendNarrow(Block<const double> factor, Block<double> inverse, int size, int columns) {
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

// The same for a block of columns at once. With L their own rows of the factor, M those below and C
// the known corner, the inverse has -C M / L under the block.
void ExtendWide(Block<const double> factor, Block<double> inverse, int size, int columns) {
  const int rest = size - columns;
  std::vector<double> space(static_cast<size_t>(size) * columns);
  const Block<double> unmixing{space.data(), columns};
  for (int j = 0; j < columns; ++j) unmixing(j, j) = -1;
  ForwardSubstituteKernel(factor.data, factor.stride, columns, columns, unmixing.data, columns);
  ExtendNarrow(factor, inverse, columns, columns);
  if (rest == 0) return;

  const Block<double> weights{&unmixing(0, columns), rest};
  SubtractLargeProduct(weights, factor.From(columns, 0), unmixing.Read(), rest, columns, columns);
  const Block<double> under = inverse.From(columns, 0);
  for (int j = 0; j < columns; ++j) std::fill_n(&under(0, j), rest, 0.0);
  SubtractLargeProduct(under, inverse.From(columns, columns).Read(), weights.Read(), rest, rest,
                       columns);
  SubtractLargeProduct(inverse, weights.Read(), under.Read(), columns, rest, columns,
                       Transposed::kLeft, Part::kLowerTriangle);
  for (int i = 1; i < size; ++i) {
    for (int j = 0; j < std::min(i, columns); ++j) inverse(j, i) = inverse(i, j);
  }
}

void ExtendInverseKernel(const double* factor_data, int factor_stride, double* data, int size,
                         int columns) {
  const Block<const double> factor{factor_data, factor_stride};
  const Block<double> inverse{data, size};
  if (size <= kLargeMatrix || columns <= kStrip)
    return ExtendNarrow(factor, inverse, size, columns);
  const int blocks = (columns + kLargeBlock - 1) / kLargeBlock;
  for (int block = blocks; block > 0; --block) {
    const int first = columns * (block - 1) / blocks;
    ExtendWide(factor.From(first, first), inverse.From(first, first), size - first,
               columns * block / blocks - first);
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
