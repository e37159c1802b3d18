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

void multiply_rows(const std::complex<float>* a, const std::complex<float>* b, Index rows,
                   Index length, std::complex<float>* out)
{
    dispatch([=](auto width) INLINED {
        using L = Lanes<float, width>;
        typename L::Vector signs = {}, real, imag, swapped;
        L::signs(signs);
        for (Index i = 0; i < length; i += L::kCount / 2) {
            L::parts(L::at(a + i), real, imag);
            imag *= signs;
            for (Index at = i; at < rows * length; at += length) {
                L::swap(L::at(b + at), swapped);
                L::at(out + at) = L::at(b + at) * real + swapped * imag;
            }
        }
    });
}

void multiply_conj(const Complex* a, const Complex* b, Index length, Complex* out)
{
    product<true>(a, b, length, out);
}

void power(const std::complex<float>* a, Index rows, Index stride, Index length, float* out)
{
    dispatch([=](auto width) INLINED {
        using L = Lanes<float, width>;
        Index i = 0;
        for (; i + L::kCount <= length; i += L::kCount) {
            typename L::Vector low = {}, high = {};
            for (Index row = 0; row < rows; ++row) {
                const std::complex<float>* x = a + row * stride + i;
                low += L::at(x) * L::at(x);
                high += L::at(x + L::kCount / 2) * L::at(x + L::kCount / 2);
            }
            L::add_pairs(low, high, L::at(out + i));
        }
        for (; i < length; ++i) {
            out[i] = 0;
            for (Index row = 0; row < rows; ++row) {
                const std::complex<float> x = a[row * stride + i];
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
    // Such floats order as their bits do, and integer maxima vectorise without fast-math.
    const int top = dispatch([=](auto) INLINED {
        int best = 0;
        for (Index i = 0; i < length; ++i) {
            int bits;
            std::memcpy(&bits, a + i, sizeof bits);
            best = bits > best ? bits : best;
        }
        return best;
    });
    float value;
    std::memcpy(&value, &top, sizeof value);
    return value;
}

void above(const float* a, Index length, float least, std::vector<int>& places)
{
    places.clear();
    dispatch([&](auto) INLINED {
        constexpr Index kRun = 32; // Most runs hold none, and are passed over in a few steps.
        for (Index first = 0; first < length; first += kRun) {
            int any = first + kRun > length;
            if (!any)
                for (Index i = 0; i < kRun; ++i)
                    any |= a[first + i] > least;
            for (Index i = first; any && i < std::min(first + kRun, length); ++i)
                if (a[i] > least)
                    places.push_back(static_cast<int>(i));
        }
    });
}

float best_column(const std::complex<float>* a, Index stride, const Rows<float>& columns,
                  Index& column)
{
    return dispatch([&](auto width) INLINED {
        using L = Lanes<float, (width > 32 ? 32 : width)>;
        constexpr Index kStep = L::kCount / 2;
        const Index count = columns.cols();
        float best = -1;
        const auto offer = [&](Index at, float real, float imag) INLINED {
            const float power = real * real + imag * imag;
            column = power > best ? at : column;
            best = power > best ? power : best;
        };
        Index i = 0;
        for (; i + kStep <= count; i += kStep) {
            typename L::Vector by_real = {}, by_imag = {};
            for (Index k = 0; k < columns.rows(); ++k) {
                by_real += a[k * stride].real() * L::at(columns.data() + k * count + i);
                by_imag += a[k * stride].imag() * L::at(columns.data() + k * count + i);
            }
            for (int k = 0; k < kStep; ++k)
                offer(i + k, by_real[2 * k] - by_imag[2 * k + 1],
                      by_real[2 * k + 1] + by_imag[2 * k]);
        }
        for (; i < count; ++i) {
            std::complex<float> sum = 0;
            for (Index k = 0; k < columns.rows(); ++k)
                sum += a[k * stride] * columns.data()[k * count + i];
            offer(i, sum.real(), sum.imag());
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

} // namespace gr::multipath::kernels
