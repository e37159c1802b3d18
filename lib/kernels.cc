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
