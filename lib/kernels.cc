// SPDX-License-Identifier: GPL-3.0-or-later
// The element-wise loops of kernels.h, and the choice of instructions.
#include "dispatch.h"

#include <algorithm>
#include <atomic>
#include <cstring>

namespace gr::multipath::kernels
{
namespace
{

Instructions widest()
{
#ifdef __x86_64__
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return Instructions::kBaseline;
    const bool avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                        __builtin_cpu_supports("avx512bw");
    return avx512 ? Instructions::kAvx512 : Instructions::kAvx2;
#else
    return Instructions::kBaseline;
#endif
}

std::atomic<Instructions> in_use{widest()};

template <bool Conjugate, class T>
void product(const std::complex<T>* a, const std::complex<T>* b, Index length, std::complex<T>* out)
{
    dispatch([=](auto width) INLINED {
        using L = Lanes<T, width>;
        constexpr int kStep = L::kCount / 2;
        typename L::Vector signs = {}, swapped, real, imag;
        L::signs(signs);
        Index i = 0;
        for (; i + kStep <= length; i += kStep) {
            const typename L::Vector x = L::at(a + i), y = L::at(b + i);
            L::swap(x, swapped);
            L::parts(y, real, imag);
            L::at(out + i) = x * real + swapped * imag * (Conjugate ? -signs : signs);
        }
        for (; i < length; ++i)
            out[i] = a[i] * (Conjugate ? std::conj(b[i]) : b[i]);
    });
}

template <class T>
T sum_of_squares(const std::complex<T>* a, Index length)
{
    return dispatch([=](auto width) INLINED {
        using L = Lanes<T, width>;
        const T* x = reinterpret_cast<const T*>(a);
        typename L::Vector sums[4] = {}; // Enough to hide an addition's latency.
        Index i = 0;
        for (; i + 4 * L::kCount <= 2 * length; i += 4 * L::kCount)
            for (int k = 0; k < 4; ++k)
                sums[k] += L::at(x + i + k * L::kCount) * L::at(x + i + k * L::kCount);
        for (; i + L::kCount <= 2 * length; i += L::kCount)
            sums[0] += L::at(x + i) * L::at(x + i);
        const typename L::Vector sum = sums[0] + sums[1] + sums[2] + sums[3];
        T total = 0;
        for (; i < 2 * length; ++i)
            total += x[i] * x[i];
        for (int lane = 0; lane < L::kCount; ++lane)
            total += sum[lane];
        return total;
    });
}

} // namespace

Instructions instructions()
{
    return in_use.load(std::memory_order_relaxed);
}

Instructions limit_instructions(Instructions most)
{
    return in_use = std::min(most, widest());
}

void multiply(const Complex* a, const Complex* b, Index length, Complex* out)
{
    product<false>(a, b, length, out);
}

void multiply(const std::complex<float>* a, const std::complex<float>* b, Index length,
              std::complex<float>* out)
{
    product<false>(a, b, length, out);
}

void spread(const Single* a, const Single* factors, Index rows, Index count, Single* out)
{
    dispatch([=](auto width) INLINED {
        using L = Lanes<float, width>;
        constexpr int kStep = L::kCount / 2, kVectors = kGroup / kStep;
        typename L::Vector signs = {}, x[kVectors], turned[kVectors];
        L::signs(signs);
        for (Index row = 0; row < rows; ++row) {
#pragma GCC unroll 4
            for (int v = 0; v < kVectors; ++v) {
                x[v] = L::at(a + row * kGroup + v * kStep);
                L::swap(x[v], turned[v]);
                turned[v] *= signs;
            }
            for (Index k = row * count; k < (row + 1) * count; ++k) {
                const float re = factors[k].real(), im = factors[k].imag();
#pragma GCC unroll 4
                for (int v = 0; v < kVectors; ++v)
                    L::at(out + k * kGroup + v * kStep) = re * x[v] + im * turned[v];
            }
        }
    });
}

void multiply_conj(const Complex* a, const Complex* b, Index length, Complex* out)
{
    product<true>(a, b, length, out);
}

void power(const Single* a, Index rows, Index stride, Index length, float* out, Index group_stride)
{
    dispatch([=](auto width) INLINED {
        using L = Lanes<float, width>;
        const auto column = [&](std::size_t i)
                                INLINED { return a + i / kGroup * group_stride + i % kGroup; };
        Index i = 0;
        for (; i + L::kCount <= length; i += L::kCount) {
            const Single *x = column(i), *y = column(i + L::kCount / 2);
            typename L::Vector low = {}, high = {};
            for (Index row = 0; row < rows; ++row, x += stride, y += stride) {
                low += L::at(x) * L::at(x);
                high += L::at(y) * L::at(y);
            }
            L::add_pairs(low, high, L::at(out + i));
        }
        // Half a register is left where a row holds an odd number of groups.
        if (i + L::kCount / 2 <= length) {
            typename L::Vector low = {}, sums;
            for (Index row = 0; row < rows; ++row)
                low += L::at(column(i) + row * stride) * L::at(column(i) + row * stride);
            L::add_pairs(low, low, sums);
            std::memcpy(out + i, &sums, width / 2);
            i += L::kCount / 2;
        }
        for (; i < length; ++i) {
            out[i] = 0;
            for (Index row = 0; row < rows; ++row) {
                const Single x = column(i)[row * stride];
                out[i] += x.real() * x.real() + x.imag() * x.imag();
            }
        }
    });
}

double energy(const Complex* a, Index length)
{
    return sum_of_squares(a, length);
}

float energy(const std::complex<float>* a, Index length)
{
    return sum_of_squares(a, length);
}

float largest(const float* a, Index length)
{
    // Sizes order as their bits do, and integer maxima vectorise without fast-math.
    const int top = dispatch([=](auto) INLINED {
        int best = 0;
        for (Index i = 0; i < length; ++i) {
            int bits;
            std::memcpy(&bits, a + i, sizeof bits);
            bits &= INT32_MAX;
            best = bits > best ? bits : best;
        }
        return best;
    });
    float value;
    std::memcpy(&value, &top, sizeof value);
    return value;
}

double largest_part(const Complex* a, Index length)
{
    const std::int64_t top = dispatch([=](auto) INLINED {
        std::int64_t best = 0;
        for (Index i = 0; i < 2 * length; ++i) {
            std::int64_t bits;
            std::memcpy(&bits, reinterpret_cast<const double*>(a) + i, sizeof bits);
            bits &= INT64_MAX;
            best = bits > best ? bits : best;
        }
        return best;
    });
    double value;
    std::memcpy(&value, &top, sizeof value);
    return value;
}

void scale(double factor, Index length, Complex* a)
{
    dispatch([=](auto) INLINED {
        double* parts = reinterpret_cast<double*>(a);
        for (Index i = 0; i < 2 * length; ++i)
            parts[i] *= factor;
    });
}

void largest_by_place(const float* a, Index length, float* tops)
{
    dispatch([=](auto width) INLINED {
        using L = Lanes<float, (width > 32 ? 32 : width)>;
        const Index whole = length - length % (2 * kGroup);
        for (Index place = 0; place < kGroup; place += L::kCount) {
            typename L::Vector even = L::at(tops + place), odd = even;
            for (Index i = place; i < whole; i += 2 * kGroup) {
                const typename L::Vector x = L::at(a + i), y = L::at(a + i + kGroup);
                even = x > even ? x : even;
                odd = y > odd ? y : odd;
            }
            L::at(tops + place) = odd > even ? odd : even;
        }
        for (Index i = whole; i < length; ++i)
            tops[i % kGroup] = std::max(tops[i % kGroup], a[i]);
    });
}

void peaks(const Ridge& ridge, const float* least, std::vector<int>& places)
{
    places.clear();
    float bars[2 * kGroup];
    std::copy_n(least, kGroup, std::copy_n(least, kGroup, bars));
    dispatch([&, ridge](auto width) INLINED {
        using L = Lanes<float, width>;
        using V = typename L::Vector;
        for (Index i = 0; i < ridge.length; i += L::kCount) {
            const V here = L::at(ridge.here + i);
            const V left = L::at(ridge.here + i - ridge.step);
            const V right = L::at(ridge.here + i + ridge.step);
            const V before = L::at(ridge.before + i), after = L::at(ridge.after + i);
            const V along = left > right ? left : right, across = before > after ? before : after;
            const V top = along > across ? along : across;
            const V rise = (here + kRise * (along + along - left - right)) *
                           (here + kRise * (across + across - before - after));
            // Negative just where both conditions hold.
            const V verdict = top > here ? top : L::at(bars + i % kGroup) * here - rise;
            for (unsigned bits = L::negative(verdict); bits; bits &= bits - 1)
                if (const Index place = i + __builtin_ctz(bits); place < ridge.length)
                    places.push_back(static_cast<int>(place));
        }
    });
}

float best_column(const Single* a, Index stride, const Rows<float>& columns, float least,
                  Index& column)
{
    return dispatch([&](auto width) INLINED {
        using L = Lanes<float, width>;
        typename L::Vector signs = {}, swapped;
        L::signs(signs);
        float best = least;
        column = -1;
        for (Index i = 0; i < columns.cols(); i += L::kCount / 2) {
            typename L::Vector by_real = {}, by_imag = {};
            for (Index k = 0; k < columns.rows(); ++k) {
                by_real += a[k * stride].real() * L::at(&columns(k, i));
                by_imag += a[k * stride].imag() * L::at(&columns(k, i));
            }
            L::swap(by_imag, swapped);
            typename L::Vector power = by_real + swapped * signs;
            power *= power;
            L::swap(power, swapped);
            power += swapped;
            if (L::negative(best - power))
                for (int lane = 0; lane < L::kCount; lane += 2)
                    if (power[lane] > best) {
                        best = power[lane];
                        column = i + lane / 2;
                    }
        }
        return best;
    });
}

void keep_larger(const float* a, float weight, Index length, float* best)
{
    dispatch([=](auto) INLINED {
#pragma omp simd
        for (Index i = 0; i < length; ++i) {
            const float value = weight * a[i], held = best[i];
            best[i] = value > held ? value : held;
        }
    });
}

void narrow(const Complex* a, double scale, Index length, std::complex<float>* out)
{
    dispatch([=](auto) INLINED {
        const double* x = reinterpret_cast<const double*>(a);
        float* y = reinterpret_cast<float*>(out);
        for (Index i = 0; i < 2 * length; ++i)
            y[i] = static_cast<float>(scale * x[i]);
    });
}

void widen(const Single* a, Index length, Complex* out)
{
    dispatch([=](auto) INLINED {
        const float* x = reinterpret_cast<const float*>(a);
        double* y = reinterpret_cast<double*>(out);
        for (Index i = 0; i < 2 * length; ++i)
            y[i] = x[i];
    });
}

} // namespace gr::multipath::kernels
