// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>

#include <algorithm>
#include <cstring>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(MULTIPATH_NO_DISPATCH)
#if defined(__clang__) || __GNUC__ < 12
#define DISPATCHED __attribute__((target_clones("fma", "default")))
#else
#define DISPATCHED __attribute__((target_clones("arch=x86-64-v3", "default")))
#endif
#else
#define DISPATCHED
#endif
// Helpers must be inlined to be compiled for their caller's instruction set.
#define INLINED inline __attribute__((always_inline))

namespace gr::multipath::kernels
{
namespace
{

/// Two complex values, as re, im, re, im.
using Pair = double __attribute__((vector_size(32), aligned(8), may_alias));

INLINED const Pair& pair_at(const Complex* p)
{
    return *reinterpret_cast<const Pair*>(p);
}

/// Adds the products of A rows with B rows, over `count` values, to `out`.
template <int A, int B>
INLINED void inner_tile(const Complex* a, const Complex* b, Index stride, Index count, Complex* out,
                        Index out_stride)
{
    Pair straight[A][B] = {}, crossed[A][B] = {};
    Index c = 0;
    for (; c + 2 <= count; c += 2)
        for (int i = 0; i < A; ++i) {
            const Pair x = pair_at(a + i * stride + c);
            const Pair swapped = {x[1], x[0], x[3], x[2]};
            for (int k = 0; k < B; ++k) {
                const Pair y = pair_at(b + k * stride + c);
                straight[i][k] += x * y;
                crossed[i][k] += swapped * y;
            }
        }
    for (int i = 0; i < A; ++i)
        for (int k = 0; k < B; ++k) {
            const Pair s = straight[i][k], x = crossed[i][k];
            Complex sum(s[0] + s[1] + s[2] + s[3], x[1] - x[0] + x[3] - x[2]);
            if (c < count)
                sum += std::conj(a[i * stride + c]) * b[k * stride + c];
            out[i * out_stride + k] += sum;
        }
}

/// Adds the products of A rows with rows [from, b_rows) of `b`.
template <int A>
INLINED void inner_strip(const Complex* a, const Complex* b, Index from, Index b_rows, Index stride,
                         Index count, Complex* out)
{
    constexpr int kWide = 4 / A;
    Index k = from;
    for (; k + kWide <= b_rows; k += kWide)
        inner_tile<A, kWide>(a, b + k * stride, stride, count, out + k, b_rows);
    for (; k < b_rows; ++k)
        inner_tile<A, 1>(a, b + k * stride, stride, count, out + k, b_rows);
}

DISPATCHED void add_inner(const Complex* a, Index a_rows, const Complex* b, Index b_rows,
                          Index length, bool upper_only, Complex* out)
{
    constexpr Index kBlock = 512; // Keeps two rows of `a` in the first cache and `b` in the second.
    for (Index c = 0; c < length; c += kBlock) {
        const Index count = std::min(kBlock, length - c);
        Index i = 0;
        for (; i + 2 <= a_rows; i += 2)
            inner_strip<2>(a + i * length + c, b + c, upper_only ? i : 0, b_rows, length, count,
                           out + i * b_rows);
        if (i < a_rows)
            inner_strip<1>(a + i * length + c, b + c, upper_only ? i : 0, b_rows, length, count,
                           out + i * b_rows);
    }
}

/// Writes `Pairs` pairs of each of `Outputs` rows.
template <int Outputs, int Pairs>
INLINED void combine_tile(const Complex* weights, Index terms, const Complex* rows, Index length,
                          const Complex* start, Complex* out)
{
    Pair by_real[Outputs][Pairs] = {}, by_imag[Outputs][Pairs] = {};
    for (Index k = 0; k < terms; ++k)
        for (int i = 0; i < Outputs; ++i) {
            const double re = weights[i * terms + k].real(), im = weights[i * terms + k].imag();
            for (int p = 0; p < Pairs; ++p) {
                const Pair x = pair_at(rows + k * length + 2 * p);
                by_real[i][p] += re * x;
                by_imag[i][p] += im * x;
            }
        }
    for (int i = 0; i < Outputs; ++i)
        for (int p = 0; p < Pairs; ++p) {
            const Pair x = by_imag[i][p];
            Pair sum = by_real[i][p] + Pair{x[1], x[0], x[3], x[2]} * Pair{-1, 1, -1, 1};
            if (start)
                sum += pair_at(start + i * length + 2 * p);
            std::memcpy(static_cast<void*>(out + i * length + 2 * p), &sum, sizeof sum);
        }
}

template <int Outputs>
INLINED void combine_strip(const Complex* weights, Index terms, const Complex* rows, Index length,
                           Index from, Index to, const Complex* start, Complex* out)
{
    constexpr int kPairs = 4 / Outputs;
    Index c = from;
    for (; c + 2 * kPairs <= to; c += 2 * kPairs)
        combine_tile<Outputs, kPairs>(weights, terms, rows + c, length, start ? start + c : nullptr,
                                      out + c);
    for (; c + 2 <= to; c += 2)
        combine_tile<Outputs, 1>(weights, terms, rows + c, length, start ? start + c : nullptr,
                                 out + c);
    for (int i = 0; c < to && i < Outputs; ++i) {
        Complex sum = start ? start[i * length + c] : Complex{};
        for (Index k = 0; k < terms; ++k)
            sum += weights[i * terms + k] * rows[k * length + c];
        out[i * length + c] = sum;
    }
}

DISPATCHED void combine_rows(const Complex* weights, Index outputs, Index terms,
                             const Complex* rows, Index length, const Complex* start, Complex* out)
{
    constexpr Index kBlock = 256;
    for (Index from = 0; from < length; from += kBlock) {
        const Index to = std::min(from + kBlock, length);
        Index i = 0;
        for (; i + 2 <= outputs; i += 2)
            combine_strip<2>(weights + i * terms, terms, rows, length, from, to,
                             start ? start + i * length : nullptr, out + i * length);
        if (i < outputs)
            combine_strip<1>(weights + i * terms, terms, rows, length, from, to,
                             start ? start + i * length : nullptr, out + i * length);
    }
}

template <bool Conjugate, class T>
INLINED void product(const std::complex<T>* a, const std::complex<T>* b, Index length,
                     std::complex<T>* out)
{
    const T* x = reinterpret_cast<const T*>(a);
    const T* y = reinterpret_cast<const T*>(b);
    T* z = reinterpret_cast<T*>(out);
#pragma omp simd
    for (Index i = 0; i < length; ++i) {
        const T xr = x[2 * i], xi = x[2 * i + 1], yr = y[2 * i], yi = y[2 * i + 1];
        z[2 * i] = Conjugate ? xr * yr + xi * yi : xr * yr - xi * yi;
        z[2 * i + 1] = Conjugate ? xi * yr - xr * yi : xi * yr + xr * yi;
    }
}

template <class T>
INLINED T sum_of_squares(const std::complex<T>* a, Index length)
{
    const T* x = reinterpret_cast<const T*>(a);
    constexpr int kLanes = 128 / sizeof(T); // Enough separate sums to hide an addition's latency.
    T sums[kLanes] = {};
    Index i = 0;
    for (; i + kLanes <= 2 * length; i += kLanes)
        for (int lane = 0; lane < kLanes; ++lane)
            sums[lane] += x[i + lane] * x[i + lane];
    T total = 0;
    for (; i < 2 * length; ++i)
        total += x[i] * x[i];
    for (const T sum : sums)
        total += sum;
    return total;
}

} // namespace

Matrix inner(const Complex* a, Index a_rows, const Complex* b, Index b_rows, Index length)
{
    Matrix out = Matrix::Zero(a_rows, b_rows);
    add_inner(a, a_rows, b, b_rows, length, false, out.data());
    return out;
}

Matrix gram(const Complex* a, Index rows, Index length)
{
    Matrix out = Matrix::Zero(rows, rows);
    add_inner(a, rows, a, rows, length, true, out.data());
    for (Index i = 0; i < rows; ++i) {
        out(i, i).imag(0);
        for (Index k = 0; k < i; ++k)
            out(i, k) = std::conj(out(k, i));
    }
    return out;
}

void combine(const Matrix& weights, const Complex* rows, Index length, const Complex* start,
             Complex* out)
{
    combine_rows(weights.data(), weights.rows(), weights.cols(), rows, length, start, out);
}

DISPATCHED void multiply(const Complex* a, const Complex* b, Index length, Complex* out)
{
    product<false>(a, b, length, out);
}

DISPATCHED void multiply(const std::complex<float>* a, const std::complex<float>* b, Index length,
                         std::complex<float>* out)
{
    product<false>(a, b, length, out);
}

DISPATCHED void multiply_conj(const Complex* a, const Complex* b, Index length, Complex* out)
{
    product<true>(a, b, length, out);
}

DISPATCHED void power(const std::complex<float>* a, Index rows, Index stride, Index length,
                      float* out)
{
    const float* x = reinterpret_cast<const float*>(a);
#pragma omp simd
    for (Index i = 0; i < length; ++i)
        out[i] = x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1];
    for (Index row = 1; row < rows; ++row) {
        x += 2 * stride;
#pragma omp simd
        for (Index i = 0; i < length; ++i)
            out[i] += x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1];
    }
}

DISPATCHED double energy(const Complex* a, Index length)
{
    return sum_of_squares(a, length);
}

DISPATCHED float energy(const std::complex<float>* a, Index length)
{
    return sum_of_squares(a, length);
}

DISPATCHED float largest(const float* a, Index length)
{
    // Such floats order as their bits do, and integer maxima vectorise without fast-math.
    int best = 0;
    for (Index i = 0; i < length; ++i) {
        int bits;
        std::memcpy(&bits, a + i, sizeof bits);
        best = std::max(best, bits);
    }
    float value;
    std::memcpy(&value, &best, sizeof value);
    return value;
}

DISPATCHED void keep_larger(const float* a, float weight, Index length, float* best)
{
#pragma omp simd
    for (Index i = 0; i < length; ++i) {
        const float value = weight * a[i], held = best[i];
        best[i] = value > held ? value : held;
    }
}

DISPATCHED void narrow(const Complex* a, double scale, Index length, std::complex<float>* out)
{
    const double* x = reinterpret_cast<const double*>(a);
    float* y = reinterpret_cast<float*>(out);
    for (Index i = 0; i < 2 * length; ++i)
        y[i] = static_cast<float>(scale * x[i]);
}

} // namespace gr::multipath::kernels
