// SPDX-License-Identifier: GPL-3.0-or-later
// The short FFT of kernels.h. Each lane of a register is a column, so no lanes are mixed.
#include "dispatch.h"

#include <algorithm>

namespace gr::multipath::kernels
{
namespace
{

/// The columns taken at a time, so that the first pass's results stay in the first cache.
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

/// `count` butterflies on `columns` columns. `from` and `to` give each one's rows.
template <int Bytes, int Length, class From, class To>
inline INLINED void pass(int count, Index columns, const From& from, const To& to)
{
    using L = Lanes<float, Bytes>;
    for (int i = 0; i < count; ++i) {
        const Single* in[Length];
        Single* out[Length];
#pragma GCC unroll 16
        for (int k = 0; k < Length; ++k) {
            in[k] = from(i, k);
            out[k] = to(i, k);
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

/// Calls `work` with `factor` as a type.
template <class Work, std::size_t... I>
inline INLINED void with_factor(int factor, const Work& work, std::index_sequence<I...>)
{
    ((factor == kFactors[I] ? work(std::integral_constant<int, kFactors[I]>{}) : void()), ...);
}

} // namespace

void short_fft(const ShortFft& plan, const Single* in, Index in_stride, Index columns, Single* out,
               Index out_stride)
{
    constexpr auto kAll = std::make_index_sequence<kFactors.size()>{};
    constexpr int kMost = kFactors.back() * kFactors[kFactors.size() - 2];
    alignas(64) static const Single zeros[kColumns] = {};
    alignas(64) float middle[kMost][2 * kColumns];
    const int first = plan.first, second = plan.second;
    const int *const sources = plan.sources, *const targets = plan.targets;
    dispatch([&](auto width) INLINED {
        for (Index c = 0; c < columns; c += kColumns) {
            const Index count = std::min(kColumns, columns - c);
            const auto held = [&](int row)
                                  INLINED { return reinterpret_cast<Single*>(middle[row]); };
            const auto down = [&](auto length) INLINED {
                const auto from = [&](int i, int k) INLINED {
                    const int row = sources[i * length + k];
                    return row < 0 ? zeros : in + c + row * in_stride;
                };
                pass<width, length>(second, count, from,
                                    [&](int i, int k) INLINED { return held(i * length + k); });
            };
            const auto across = [&](auto length) INLINED {
                const auto to = [&](int i, int k) INLINED {
                    return out + c + targets[i * length + k] * out_stride;
                };
                pass<width, length>(
                    first, count, [&](int i, int k) INLINED { return held(k * first + i); }, to);
            };
            with_factor(first, down, kAll);
            with_factor(second, across, kAll);
        }
    });
}

} // namespace gr::multipath::kernels
