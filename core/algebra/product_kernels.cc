// Both sides are copied, a cache's worth at a time, into the order in which a tile of registers
// reads them.
#include "core/algebra/product_kernels.h"

#include <algorithm>

#include "hwy/aligned_allocator.h"
#include "hwy/cache_control.h"

#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/algebra/product_kernels.cc"
#include "hwy/foreach_target.h"
// foreach_target.h must come first.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace driftless::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A tile is three vectors by four columns, which with its inputs fills sixteen registers.
constexpr int kTileVectors = 3;
constexpr int kTileColumns = 4;
constexpr int kMostTileLanes = 8;
// A tile's rows of `left` stay in the first cache, and so many columns of `right` in the second.
constexpr int kSliceDepth = 128;
constexpr int kSliceColumns = 384;

using TileTag = hn::CappedTag<double, kMostTileLanes>;
using TileVector = hn::Vec<TileTag>;

// Copies `count` rows from (row, column) on, column by column, with zeros to make `height`.
HWY_INLINE void Pack(Block<const double> block, bool transposed, int row, int column, int count,
                     int height, int depth, double* to) {
  for (int k = column; k < column + depth; ++k, to += height) {
    if (!transposed && count == height) {
      std::copy_n(&block(row, k), height, to);
      continue;
    }
    for (int i = 0; i < height; ++i)
      to[i] = i >= count ? 0 : transposed ? block(k, row + i) : block(row + i, k);
  }
}

// The lower triangle of `out` begins `diagonal` rows down its first column.
HWY_INLINE void SubtractTile(Block<double> out, const double* left, const double* right, int rows,
                             int depth, int columns, int diagonal) {
  const TileTag d;
  const ptrdiff_t lanes = hn::Lanes(d);
  for (int c = 0; c < columns; ++c) {
    for (int i = 0; i < rows; i += kMostTileLanes) hwy::Prefetch(&out(i, c));
  }
  const TileVector zero = hn::Zero(d);
  TileVector a0 = zero, a1 = zero, a2 = zero, b0 = zero, b1 = zero, b2 = zero;  // NOLINT
  TileVector c0 = zero, c1 = zero, c2 = zero, e0 = zero, e1 = zero, e2 = zero;  // NOLINT
  for (int k = 0; k < depth; ++k, left += kTileVectors * lanes, right += kTileColumns) {
    const TileVector top = hn::Load(d, left);
    const TileVector middle = hn::Load(d, left + lanes);
    const TileVector bottom = hn::Load(d, left + 2 * lanes);
    const auto add = [&](double weight, TileVector& x, TileVector& y, TileVector& z) HWY_ATTR {
      x = hn::MulAdd(top, hn::Set(d, weight), x);
      y = hn::MulAdd(middle, hn::Set(d, weight), y);
      z = hn::MulAdd(bottom, hn::Set(d, weight), z);
    };
    add(right[0], a0, a1, a2);
    add(right[1], b0, b1, b2);
    add(right[2], c0, c1, c2);
    add(right[3], e0, e1, e2);
  }
  const auto subtract = [&](int c, TileVector x, TileVector y, TileVector z) HWY_ATTR {
    if (c >= columns) return;
    double* const to = &out(0, c);
    if (rows == kTileVectors * lanes && diagonal + c <= 0) {
      hn::StoreU(hn::Sub(hn::LoadU(d, to), x), d, to);
      hn::StoreU(hn::Sub(hn::LoadU(d, to + lanes), y), d, to + lanes);
      hn::StoreU(hn::Sub(hn::LoadU(d, to + 2 * lanes), z), d, to + 2 * lanes);
      return;
    }
    double sums[kTileVectors * kMostTileLanes];
    hn::StoreU(x, d, sums);
    hn::StoreU(y, d, sums + lanes);
    hn::StoreU(z, d, sums + 2 * lanes);
    for (int i = std::max(diagonal + c, 0); i < rows; ++i) to[i] -= sums[i];
  };
  subtract(0, a0, a1, a2);
  subtract(1, b0, b1, b2);
  subtract(2, c0, c1, c2);
  subtract(3, e0, e1, e2);
}

void SubtractLargeProductKernel(Block<double> out, Block<const double> left,
                                Block<const double> right, int rows, int depth, int columns,
                                Transposed transposed, Part part) {
  const int height = kTileVectors * hn::Lanes(TileTag());
  HWY_ALIGN double packed_left[kTileVectors * kMostTileLanes * kSliceDepth];
  thread_local const auto packed_right =
      hwy::AllocateAligned<double>(size_t{kSliceColumns} * kSliceDepth);
  const bool lower = part == Part::kLowerTriangle;
  for (int first = 0; first < columns; first += kSliceColumns) {
    const int end = std::min(first + kSliceColumns, columns);
    for (int k = 0; k < depth; k += kSliceDepth) {
      const int deep = std::min(kSliceDepth, depth - k);
      const auto packed = [&](ptrdiff_t c) { return packed_right.get() + (c - first) * deep; };
      for (int c = first; c < end; c += kTileColumns) {
        Pack(right, transposed != Transposed::kRight, c, k, std::min(kTileColumns, end - c),
             kTileColumns, deep, packed(c));
      }
      for (int row = lower ? first : 0; row < rows; row += height) {
        const int high = std::min(height, rows - row);
        Pack(left, transposed == Transposed::kLeft, row, k, high, height, deep, packed_left);
        for (int c = first; c < (lower ? std::min(end, row + high) : end); c += kTileColumns) {
          SubtractTile(out.From(row, c), packed_left, packed(c), high, deep,
                       std::min(kTileColumns, end - c), lower ? c - row : -kTileColumns);
        }
      }
    }
  }
}

}  // namespace driftless::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftless {

HWY_EXPORT(SubtractLargeProductKernel);

void SubtractLargeProduct(Block<double> out, Block<const double> left, Block<const double> right,
                          int rows, int depth, int columns, Transposed transposed, Part part) {
  HWY_DYNAMIC_DISPATCH(SubtractLargeProductKernel)
  (out, left, right, rows, depth, columns, transposed, part);
}

}  // namespace driftless
#endif
