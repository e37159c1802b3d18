// SPDX-License-Identifier: GPL-3.0-or-later
// The short FFT of kernels.h. Each lane of a register is a column, so no lanes are mixed.
#include "dispatch.h"

#include <algorithm>

namespace gr::multipath::kernels
{
namespace
{

/// The columns taken at a time, so that what the passes hand on stays in the cache.
constexpr Index kColumns = 4 * kGroup;

/// The cosine of `part` in `whole` of a turn, by its series.
constexpr float cosine(int part, int whole)
{
    const double angle = 2 * kPi * part / whole;
    double sum = 0, term = 1;
    for (int n = 2; n < 60; n += 2) {
        sum += term;
        term *= -angle * angle / (n * (n - 1));
    }
    return static_cast<float>(sum);
}

template <int Length>
struct Roots {
    float cos[Length] = {}, sin[Length] = {};

    constexpr Roots()
    {
        for (int k = 0; k < Length; ++k) {
            cos[k] = cosine(k, Length);
            sin[k] = cosine(4 * k - Length, 4 * Length);
        }
    }
};

/// y = the transform of x[0], x[Step], x[2 * Step], ...
template <class L, int Length, int Step = 1>
inline INLINED void butterfly(const typename L::Vector* x, typename L::Vector* y)
{
    using V = typename L::Vector;
    constexpr int kHalf = Length / 2;
    constexpr Roots<Length> roots;
    V signs = {};
    L::signs(signs);
    if constexpr (Length == 1) {
        y[0] = x[0];
    } else if constexpr (Length % 2 == 0) {
        V even[kHalf], odd[kHalf], swapped;
        butterfly<L, kHalf, 2 * Step>(x, even);
        butterfly<L, kHalf, 2 * Step>(x + Step, odd);
#pragma GCC unroll 8
        for (int k = 0; k < kHalf; ++k) {
            L::swap(odd[k], swapped);
            const V turned = k == 0 ? odd[k]
                             : 2 * k == kHalf
                                 ? swapped * -signs
                                 : odd[k] * roots.cos[k] - swapped * (signs * roots.sin[k]);
            y[k] = even[k] + turned;
            y[k + kHalf] = even[k] - turned;
        }
    } else {
        V sums[kHalf], differences[kHalf];
        y[0] = x[0];
#pragma GCC unroll 8
        for (int m = 1; m <= kHalf; ++m) {
            sums[m - 1] = x[m * Step] + x[(Length - m) * Step];
            L::swap(x[m * Step] - x[(Length - m) * Step], differences[m - 1]);
            y[0] += sums[m - 1];
        }
#pragma GCC unroll 8
        for (int k = 1; k <= kHalf; ++k) {
            V level = x[0] + sums[0] * roots.cos[k], slant = differences[0] * roots.sin[k];
#pragma GCC unroll 8
            for (int m = 2; m <= kHalf; ++m) {
                level += sums[m - 1] * roots.cos[k * m % Length];
                slant += differences[m - 1] * roots.sin[k * m % Length];
            }
            y[k] = level - slant * signs;
            y[Length - k] = level + slant * signs;
        }
    }
}

/// Rows by number, where -1 names `spare`.
template <class T>
struct Place {
    T *start, *spare;
    Index stride;

    T* row(int number) const { return number < 0 ? spare : start + number * stride; }
};

template <int Bytes, int Length>
inline INLINED void run(const Pass& pass, const Place<const Single>& from, const Place<Single>& to,
                        Index columns)
{
    using L = Lanes<float, Bytes>;
    for (std::size_t i = 0; i < pass.sources.size(); i += Length) {
        const Single* in[Length];
        Single* out[Length];
#pragma GCC unroll 16
        for (int k = 0; k < Length; ++k) {
            in[k] = from.row(pass.sources[i + k]);
            out[k] = to.row(pass.targets[i + k]);
        }
        for (Index c = 0; c < columns; c += L::kCount / 2) {
            typename L::Vector x[Length], y[Length];
#pragma GCC unroll 16
            for (int k = 0; k < Length; ++k)
                x[k] = L::at(in[k] + c);
            butterfly<L, Length>(x, y);
#pragma GCC unroll 16
            for (int k = 0; k < Length; ++k)
                L::at(out[k] + c) = y[k];
        }
    }
}

template <std::size_t... I>
void run_any(const Pass& pass, Place<const Single> from, Place<Single> to, Index columns,
             std::index_sequence<I...>)
{
    dispatch([=, &pass](auto width) INLINED {
        ((pass.factor == kFactors[I] ? run<width, kFactors[I]>(pass, from, to, columns) : void()),
         ...);
    });
}

} // namespace

void short_fft(const std::vector<Pass>& passes, const Single* in, Index in_stride, Index columns,
               Single* out, Index out_stride)
{
    alignas(64) static const Single zeros[kColumns] = {};
    alignas(64) float room[2 * kColumns * (kMostShort + 1)];
    Single *const unwanted = reinterpret_cast<Single*>(room), *const held = unwanted + kColumns;
    for (Index c = 0; c < columns; c += kColumns)
        for (const Pass& pass : passes)
            run_any(pass,
                    &pass == &passes.front() ? Place<const Single>{in + c, zeros, in_stride}
                                             : Place<const Single>{held, zeros, kColumns},
                    &pass == &passes.back() ? Place<Single>{out + c, unwanted, out_stride}
                                            : Place<Single>{held, unwanted, kColumns},
                    std::min(kColumns, columns - c), std::make_index_sequence<kFactors.size()>{});
}

} // namespace gr::multipath::kernels
