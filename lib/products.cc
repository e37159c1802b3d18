// SPDX-License-Identifier: GPL-3.0-or-later
// The matrix products of kernels.h, in tiles that stay in registers.
#include "dispatch.h"

#include <algorithm>

namespace gr::multipath::kernels
{
namespace
{

/// Adds the products of A rows with B rows, over `count` values, to `out`.
template <int Bytes, int A, int B>
inline INLINED void inner_tile(const Complex* a, const Complex* b, Index stride, Index count,
                               Complex* out, Index out_stride)
{
    using L = Lanes<double, Bytes>;
    constexpr int kStep = L::kCount / 2;
    typename L::Vector straight[A][B] = {}, crossed[A][B] = {};
    Index c = 0;
    for (; c + kStep <= count; c += kStep)
        for (int i = 0; i < A; ++i) {
            const typename L::Vector x = L::at(a + i * stride + c);
            typename L::Vector swapped;
            L::swap(x, swapped);
            for (int k = 0; k < B; ++k) {
                const typename L::Vector y = L::at(b + k * stride + c);
                straight[i][k] += x * y;
                crossed[i][k] += swapped * y;
            }
        }
#pragma GCC unroll 4
    for (int i = 0; i < A; ++i)
#pragma GCC unroll 4
        for (int k = 0; k < B; ++k) {
            const typename L::Vector s = straight[i][k], x = crossed[i][k];
            Complex sum = 0;
            for (int lane = 0; lane < L::kCount; lane += 2)
                sum += Complex(s[lane] + s[lane + 1], x[lane + 1] - x[lane]);
            for (Index rest = c; rest < count; ++rest)
                sum += std::conj(a[i * stride + rest]) * b[k * stride + rest];
            out[i * out_stride + k] += sum;
        }
}

/// Adds the products of A rows with rows [from, b_rows) of `b`.
template <int Bytes, int A>
inline INLINED void inner_strip(const Complex* a, const Complex* b, Index from, Index b_rows,
                                Index stride, Index count, Complex* out)
{
    constexpr int kWide = Bytes == 64 ? 4 : 4 / A;
    Index k = from;
    for (; k + kWide <= b_rows; k += kWide)
        inner_tile<Bytes, A, kWide>(a, b + k * stride, stride, count, out + k, b_rows);
    for (; k < b_rows; ++k)
        inner_tile<Bytes, A, 1>(a, b + k * stride, stride, count, out + k, b_rows);
}

void add_inner(const Complex* a, Index a_rows, const Complex* b, Index b_rows, Index length,
               bool upper_only, Complex* out)
{
    dispatch([=](auto width) INLINED {
        constexpr Index kBlock = 512; // Two rows of `a` stay in the first cache, `b` in the second.
        for (Index c = 0; c < length; c += kBlock) {
            const Index count = std::min(kBlock, length - c);
            Index i = 0;
            for (; i + 2 <= a_rows; i += 2)
                inner_strip<width, 2>(a + i * length + c, b + c, upper_only ? i : 0, b_rows, length,
                                      count, out + i * b_rows);
            if (i < a_rows)
                inner_strip<width, 1>(a + i * length + c, b + c, upper_only ? i : 0, b_rows, length,
                                      count, out + i * b_rows);
        }
    });
}

/// The operands of combine(), for a run of its terms and outputs.
struct Sum {
    const Complex* weights;
    Index weight_stride, terms;
    const Complex* rows;
    Index length;
    const Complex* start;
    Complex* out;
};

/// Writes `Vectors` registers of each of `Outputs` rows, from column `c`.
template <int Bytes, int Outputs, int Vectors>
inline INLINED void combine_tile(const Sum& sum, Index c)
{
    using L = Lanes<double, Bytes>;
    constexpr int kStep = L::kCount / 2;
    typename L::Vector by_real[Outputs][Vectors] = {}, by_imag[Outputs][Vectors] = {}, signs = {};
    for (Index k = 0; k < sum.terms; ++k)
        for (int i = 0; i < Outputs; ++i) {
            const Complex& weight = sum.weights[i * sum.weight_stride + k];
            const double re = weight.real(), im = weight.imag();
            for (int p = 0; p < Vectors; ++p) {
                const typename L::Vector x = L::at(sum.rows + k * sum.length + c + kStep * p);
                by_real[i][p] += re * x;
                by_imag[i][p] += im * x;
            }
        }
    L::signs(signs);
#pragma GCC unroll 4
    for (int i = 0; i < Outputs; ++i)
#pragma GCC unroll 4
        for (int p = 0; p < Vectors; ++p) {
            typename L::Vector total;
            L::swap(by_imag[i][p], total);
            total = by_real[i][p] + total * signs;
            const Index at = i * sum.length + c + kStep * p;
            if (sum.start)
                total += L::at(sum.start + at);
            L::at(sum.out + at) = total;
        }
}

template <int Bytes, int Outputs>
inline INLINED void combine_strip(const Sum sum, Index c, Index to)
{
    constexpr int kStep = Bytes / sizeof(Complex);
    constexpr int kVectors = std::min(4, (Bytes == 64 ? 8 : 4) / Outputs);
    for (; c + kStep * kVectors <= to; c += kStep * kVectors)
        combine_tile<Bytes, Outputs, kVectors>(sum, c);
    for (; c + kStep <= to; c += kStep)
        combine_tile<Bytes, Outputs, 1>(sum, c);
    for (; c < to; ++c)
        combine_tile<16, Outputs, 1>(sum, c);
}

} // namespace

double at_the_limit(Index rounds)
{
    return dispatch([=](auto width) INLINED {
        using L = Lanes<double, width>;
        constexpr int kChains = 12; // More than the processor can have under way.
        const volatile double unknown = 0;
        typename L::Vector chains[kChains] = {}, factor = {}, term = {}, sum = {};
        factor += 1 + unknown;
        term += 1 + unknown;
#pragma GCC unroll 12
        for (auto& chain : chains)
            chain += unknown;
        for (Index round = 0; round < rounds; ++round)
#pragma GCC unroll 12
            for (auto& chain : chains)
                chain = chain * factor + term;
#pragma GCC unroll 12
        for (const auto& chain : chains)
            sum += chain;
        double done = 0;
        for (int lane = 0; lane < L::kCount; ++lane)
            done += 2 * sum[lane];
        return done;
    });
}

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
    const Index outputs = weights.rows(), terms = weights.cols();
    const Complex* const table = weights.data();
    dispatch([=](auto width) INLINED {
        // The processor fetches ahead along a few rows at a time, and no more.
        constexpr Index kBlock = 512, kTerms = 8;
        for (Index from = 0; from < length; from += kBlock)
            for (Index k = 0; k == 0 || k < terms; k += kTerms) {
                const Index to = std::min(from + kBlock, length);
                const Complex* const base = k == 0 ? start : out;
                const auto sum = [&](Index i) INLINED {
                    return Sum{table + i * terms + k, terms,  std::min(kTerms, terms - k),
                               rows + k * length,     length, base ? base + i * length : nullptr,
                               out + i * length};
                };
                Index i = 0;
                if constexpr (width == 64)
                    for (; i + 4 <= outputs; i += 4)
                        combine_strip<width, 4>(sum(i), from, to);
                for (; i + 2 <= outputs; i += 2)
                    combine_strip<width, 2>(sum(i), from, to);
                if (i < outputs)
                    combine_strip<width, 1>(sum(i), from, to);
            }
    });
}

} // namespace gr::multipath::kernels
