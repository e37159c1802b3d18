// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <vector>

/// The loops that touch every cell. Each is compiled for several instruction sets and chosen when
/// the module loads; Eigen's own products are fixed at compile time. Rows are contiguous.
namespace gr::multipath::kernels
{

/// The single-precision complex values in the widest register.
inline constexpr Index kGroup = 8;

enum class Instructions { kBaseline, kAvx2, kAvx512 }; ///< The baseline is SSE2 or NEON.

/// Those in use: at first the widest that the processor has.
Instructions instructions();

/// Uses none wider than `most` from now on, in every thread, and returns those in use.
Instructions limit_instructions(Instructions most);

/// Multiplies and adds in registers alone, as fast as the instructions in use can, for other
/// kernels to be timed against. Returns the operations done; in single precision twice as many fit.
double at_the_limit(Index rounds);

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

/// out[row, k, i] = a[row, i] * factors[row, k], for i below kGroup and k below `count`.
void spread(const Single* a, const Single* factors, Index rows, Index count, Single* out);

/// out[i] = a[i] * conj(b[i]). `out` may be `a`.
void multiply_conj(const Complex* a, const Complex* b, Index length, Complex* out);

/// out[i] = sum over the rows of |a[row, i]|^2, for rows `stride` values apart. Within a row, the
/// groups of kGroup values begin `group_stride` apart.
void power(const Single* a, Index rows, Index stride, Index length, float* out,
           Index group_stride = kGroup);

/// The sum of |a[i]|^2.
double energy(const Complex* a, Index length);
float energy(const std::complex<float>* a, Index length);

/// The largest size of a value; not finite if one of them is not.
float largest(const float* a, Index length);

/// The largest size of a real or an imaginary part; not finite if one of them is not.
double largest_part(const Complex* a, Index length);

/// a[i] *= factor.
void scale(double factor, Index length, Complex* a);

/// tops[i % kGroup] = the largest of those a[i], which are not negative, and of itself.
void largest_by_place(const float* a, Index length, float* tops);

/// A row of a surface, between two others. Its own neighbours lie `step` before and after a value.
struct Ridge {
    const float *before, *here, *after;
    Index length, step;
};

/// Along each axis, a peak tops its value by at most this times the gap between the neighbours.
inline constexpr float kRise = 0.55F;

/// Replaces `places` by those of the values that no neighbour tops, and whose peak between the
/// neighbours might exceed least[place % kGroup]. Reads up to 16 values past the rows' ends.
void peaks(const Ridge& ridge, const float* least, std::vector<int>& places);

/// The Fourier sums of `count` rows at `points` frequencies, both even about zero:
///     out[i, :] = sum over m of in[m, :] * exp(-j * frequency[i] * place[m]).
/// `weights` holds cos and sin of (frequency * place) as [pair of rows, pair of points, 2], both
/// from the middle outwards, with the pairs of points padded to a multiple of kSumTile. A row in
/// the very middle pairs with itself, so its weights are halved.
struct FourierSums {
    const float* weights;
    Index count, points;
};
inline constexpr Index kSumTile = 6, kMostSummed = 256;

/// For a multiple of kGroup columns.
void fourier_sums(const FourierSums& sums, const Single* in, Index in_stride, Index columns,
                  Single* out, Index out_stride);

/// Transforms of one of kFactors, each from that many source rows to as many target rows. A source
/// of -1 is zero, and a target of -1 is not wanted.
struct Pass {
    int factor;
    std::vector<int> sources, targets;
};
inline constexpr std::array<int, 11> kFactors = {2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 16};
inline constexpr Index kMostShort = 400;

/// Passes down a multiple of kGroup columns. The first reads `in` and the last writes `out`;
/// between them lie kMostShort rows. Factors with no common divisor make an FFT so (Good and
/// Thomas).
void short_fft(const std::vector<Pass>& passes, const Single* in, Index in_stride, Index columns,
               Single* out, Index out_stride);

/// out[row, m] = sum over n of in[row, n] * taps[m - n], for real taps. `length` is at least
/// twice kGroup, and `out` is not `in`.
template <class T>
void convolve(const T* taps, const std::complex<T>* in, Index rows, Index length,
              std::complex<T>* out);

/// The largest |sum over k of a[k * stride] * columns(k, column)|^2, and its column; or `least`
/// and -1, if none exceeds that. The columns are a multiple of kGroup.
float best_column(const Single* a, Index stride, const Rows<float>& columns, float least,
                  Index& column);

/// best[i] = max(best[i], weight * a[i]).
void keep_larger(const float* a, float weight, Index length, float* best);

/// out[i] = scale * a[i], in single precision.
void narrow(const Complex* a, double scale, Index length, std::complex<float>* out);

/// out[i] = a[i], in double precision.
void widen(const Single* a, Index length, Complex* out);

} // namespace gr::multipath::kernels
