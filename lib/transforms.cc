// SPDX-License-Identifier: GPL-3.0-or-later
// The short transforms of kernels.h: products with real matrices, in tiles that stay in registers.
#include "dispatch.h"

#include <algorithm>

namespace gr::multipath::kernels
{
namespace
{

/// The sums of `Columns` registers. Rows at opposite places are added and subtracted first, and
/// opposite frequencies share their products, so a quarter of a complex product is left.
template <int Bytes, int Columns>
inline INLINED void sum_columns(const FourierSums& sums, const Single* in, Index in_stride,
                                Single* out, Index out_stride)
{
    using L = Lanes<float, Bytes>;
    constexpr int kStep = L::kCount / 2, kTile = Bytes == 64 || Columns == 1 ? kSumTile : 3;
    const Index rows = (sums.count + 1) / 2, points = (sums.points + 1) / 2;
    const Index pitch = 2 * ((points + kSumTile - 1) / kSumTile * kSumTile);
    alignas(64) typename L::Vector folded[kMostSummed / 2][2][Columns];
    typename L::Vector signs = {};
    L::signs(signs);
    const Single *up = in + sums.count / 2 * in_stride, *down = in + (rows - 1) * in_stride;
    for (Index m = 0; m < rows; ++m, up += in_stride, down -= in_stride)
        for (int c = 0; c < Columns; ++c) {
            const typename L::Vector x = L::at(up + c * kStep), y = L::at(down + c * kStep);
            typename L::Vector turned;
            L::swap(y - x, turned);
            folded[m][0][c] = x + y;
            folded[m][1][c] = turned * signs;
        }

    for (Index first = 0; first < points; first += kTile) {
        typename L::Vector total[kTile][2][Columns];
        const float* weights = sums.weights + 2 * first;
        const auto take = [&](Index m, auto adding) INLINED {
#pragma GCC unroll 2
            for (int part = 0; part < 2; ++part)
#pragma GCC unroll 6
                for (int i = 0; i < kTile; ++i)
#pragma GCC unroll 2
                    for (int c = 0; c < Columns; ++c)
                        if constexpr (adding)
                            total[i][part][c] += weights[2 * i + part] * folded[m][part][c];
                        else
                            total[i][part][c] = weights[2 * i + part] * folded[m][part][c];
            weights += pitch;
        };
        take(0, std::false_type{});
        for (Index m = 1; m < rows; ++m)
            take(m, std::true_type{});
        Single* above = out + (sums.points / 2 + first) * out_stride;
        Single* below = out + (points - 1 - first) * out_stride;
#pragma GCC unroll 6
        for (int i = 0; i < kTile; ++i)
            if (first + i < points)
#pragma GCC unroll 2
                for (int c = 0; c < Columns; ++c) {
                    L::at(above + i * out_stride + c * kStep) = total[i][0][c] + total[i][1][c];
                    L::at(below - i * out_stride + c * kStep) = total[i][0][c] - total[i][1][c];
                }
    }
}

/// `Vectors` registers of the real parts of `Rows` rows, and as many of the imaginary parts, from
/// column `from`. The last register ends with the row.
template <class T, int Bytes, int Rows, int Vectors>
inline INLINED void convolve_tile(const T* taps, const std::complex<T>* in, Index length,
                                  Index from, std::complex<T>* out)
{
    using L = Lanes<T, Bytes>;
    if constexpr (Vectors > 1)
        if (from + (Vectors - 1) * L::kCount >= length)
            return convolve_tile<T, Bytes, Rows, Vectors - 1>(taps, in, length, from, out);
    Index at[Vectors];
    for (int v = 0; v < Vectors; ++v)
        at[v] = std::min(from + v * L::kCount, length - L::kCount);
    typename L::Vector real[Rows][Vectors] = {}, imag[Rows][Vectors] = {};
    for (Index n = 0; n < length; ++n) {
        typename L::Vector window[Vectors];
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v)
            window[v] = L::at(taps + at[v] - n);
#pragma GCC unroll 3
        for (int row = 0; row < Rows; ++row) {
            const T* value = reinterpret_cast<const T*>(in + row * length + n);
            const T re = value[0], im = value[1];
#pragma GCC unroll 4
            for (int v = 0; v < Vectors; ++v) {
                real[row][v] += re * window[v];
                imag[row][v] += im * window[v];
            }
        }
    }
#pragma GCC unroll 3
    for (int row = 0; row < Rows; ++row)
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) {
            std::complex<T>* to = out + row * length + at[v];
            L::interleave(real[row][v], imag[row][v], L::at(to), L::at(to + L::kCount / 2));
        }
}

template <class T, int Bytes, int Rows>
inline INLINED void convolve_strip(const T* taps, const std::complex<T>* in, Index length,
                                   std::complex<T>* out)
{
    constexpr int kVectors = Bytes == 64 ? 4 : 2;
    for (Index from = 0; from < length; from += kVectors * Lanes<T, Bytes>::kCount)
        convolve_tile<T, Bytes, Rows, kVectors>(taps, in, length, from, out);
}

} // namespace

void fourier_sums(const FourierSums& sums, const Single* in, Index in_stride, Index columns,
                  Single* out, Index out_stride)
{
    dispatch([=](auto width) INLINED {
        constexpr Index kStep = width / sizeof(Single);
        Index c = 0;
        for (; c + 2 * kStep <= columns; c += 2 * kStep)
            sum_columns<width, 2>(sums, in + c, in_stride, out + c, out_stride);
        if constexpr (kStep == kGroup)
            if (c < columns)
                sum_columns<width, 1>(sums, in + c, in_stride, out + c, out_stride);
    });
}

template <class T>
void convolve(const T* taps, const std::complex<T>* in, Index rows, Index length,
              std::complex<T>* out)
{
    dispatch([=](auto width) INLINED {
        Index at = 0;
        for (; at + 3 * length <= rows * length; at += 3 * length)
            convolve_strip<T, width, 3>(taps, in + at, length, out + at);
        if (rows % 3 == 2)
            convolve_strip<T, width, 2>(taps, in + at, length, out + at);
        if (rows % 3 == 1)
            convolve_strip<T, width, 1>(taps, in + at, length, out + at);
    });
}

template void convolve(const float*, const Single*, Index, Index, Single*);
template void convolve(const double*, const Complex*, Index, Index, Complex*);

} // namespace gr::multipath::kernels
