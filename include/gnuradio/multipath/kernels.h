// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <vector>

/// The loops that touch every cell. Each is compiled for several instruction sets and chosen when
/// the module loads; Eigen's own products are fixed at compile time. Rows are contiguous.
namespace gr::multipath::kernels
{

enum class Instructions { kBaseline, kAvx2, kAvx512 }; ///< The baseline is SSE2 or NEON.

/// Those in use: at first the widest that the processor has.
Instructions instructions();

/// Uses none wider than `most` from now on, in every thread, and returns those in use.
Instructions limit_instructions(Instructions most);

/// out(i, k) = sum over c of conj(a[i, c]) * b[k, c], for rows of `length` values.
Matrix inner(const Complex* a, Index a_rows, const Complex* b, Index b_rows, Index length);

/// inner() of the rows with themselves, at half the cost.
Matrix gram(const Complex* a, Index rows, Index length);

/// out[i, :] = start[i, :] + sum over k of weights(i, k) * rows[k, :].
/// `start` may be null, for zeros, or `out` itself.
void combine(const Matrix& weights, const Complex* rows, Index length, const Complex* start,
             Complex* out);

/// out[i] = a[i] * b[i]. `out` may be `a`.
void multiply(const Complex* a, const Complex* b, Index length, Complex* out);
void multiply(const std::complex<float>* a, const std::complex<float>* b, Index length,
              std::complex<float>* out);

/// out[row, i] = a[i] * b[row, i], for a length that is a multiple of 8.
void multiply_rows(const std::complex<float>* a, const std::complex<float>* b, Index rows,
                   Index length, std::complex<float>* out);

/// out[i] = a[i] * conj(b[i]). `out` may be `a`.
void multiply_conj(const Complex* a, const Complex* b, Index length, Complex* out);

/// out[i] = sum over the rows of |a[row, i]|^2, for rows `stride` values apart.
void power(const std::complex<float>* a, Index rows, Index stride, Index length, float* out);

/// The sum of |a[i]|^2.
double energy(const Complex* a, Index length);
float energy(const std::complex<float>* a, Index length);

/// The largest of values that are not negative.
float largest(const float* a, Index length);

/// Replaces `places` by those of the values that exceed `least`.
void above(const float* a, Index length, float least, std::vector<int>& places);

/// The largest |sum over k of a[k * stride] * columns(k, column)|^2, and its column.
float best_column(const std::complex<float>* a, Index stride, const Rows<float>& columns,
                  Index& column);

/// best[i] = max(best[i], weight * a[i]).
void keep_larger(const float* a, float weight, Index length, float* best);

/// out[i] = scale * a[i], in single precision.
void narrow(const Complex* a, double scale, Index length, std::complex<float>* out);

} // namespace gr::multipath::kernels
