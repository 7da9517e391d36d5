// The product of two large matrices, near the processor's peak. dense_kernels.h builds on it.
#pragma once

#include <cstddef>

namespace driftless {

// A matrix that lies in someone else's memory.
template <typename T>
struct Strided {
  T& operator()(ptrdiff_t row, ptrdiff_t column) const {
    return data[row * down + column * across];
  }
  Strided From(int row, int column) const { return {&(*this)(row, column), across, down}; }
  Strided<const double> Read() const { return {data, across, down}; }
  Strided<const double> Transposed() const { return {data, down, across}; }

  T* data;
  // From one column to the next, and from one row to the next.
  ptrdiff_t across;
  ptrdiff_t down = 1;
};

enum class Part { kWhole, kLowerTriangle };

// out -= left * right, where `left` is `rows` by `depth` and `right` is `depth` by `columns`. The
// columns of `out` must be contiguous. Nothing outside its `part` is read or written.
void SubtractLargeProduct(Strided<double> out, Strided<const double> left,
                          Strided<const double> right, int rows, int depth, int columns,
                          Part part = Part::kWhole);

}  // namespace driftless
