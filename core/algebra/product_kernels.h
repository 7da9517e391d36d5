// The product of two large matrices, near the processor's peak. dense_kernels.h builds on it.
#pragma once

#include <cstddef>

namespace driftless {

// A column-major matrix that lies in someone else's memory.
template <typename T>
struct Block {
  T& operator()(ptrdiff_t row, ptrdiff_t column) const { return data[row + column * stride]; }
  Block From(int row, int column) const { return {&(*this)(row, column), stride}; }
  Block<const double> Read() const { return {data, stride}; }

  T* data;
  ptrdiff_t stride;
};

// The side of a product whose block holds its transpose.
enum class Transposed { kNeither, kLeft, kRight };
enum class Part { kWhole, kLowerTriangle };

// out -= left * right, where `left` is `rows` by `depth` and `right` is `depth` by `columns`.
// Nothing outside the `part` of `out` is read or written.
void SubtractLargeProduct(Block<double> out, Block<const double> left, Block<const double> right,
                          int rows, int depth, int columns,
                          Transposed transposed = Transposed::kNeither, Part part = Part::kWhole);

}  // namespace driftless
