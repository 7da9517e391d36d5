// The dense algebra of the solver and the filters, on the widest vectors that the processor has.
// Matrices are column-major.
#pragma once

namespace driftless {

// A pivot is raised to this, which gives an undetermined variable a sigma of 10 km.
inline constexpr double kLeastPivot = 1e-8;

// Works on the lower triangle of a symmetric matrix. The first `columns` columns become those of
// its Cholesky factor, and the rest the Schur complement. Up to kCholeskyMargin rows above the
// diagonal are read, to no effect, and overwritten.
inline constexpr int kCholeskyMargin = 3;
void PartialCholesky(double* matrix, int size, int columns);

// Solves with the first `columns` columns of a Cholesky factor, in place, for each of `count`
// vectors of `size`. Past those columns, a vector is left with what they do not explain.
void ForwardSubstitute(const double* factor, int factor_stride, int size, int columns,
                       double* vectors, int count);

// out -= left * right, where `left` is `rows` by `depth` and `right` is `depth` by `columns`.
void SubtractProduct(const double* left, const double* right, int rows, int depth, int columns,
                     double* out);

// Completes the inverse of a matrix, given the first `columns` columns of its Cholesky factor,
// which lie `factor_stride` apart, and the inverse's own corner past those rows and columns.
void ExtendInverse(const double* factor, int factor_stride, double* inverse, int size, int columns);

}  // namespace driftless
