// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/kernels.h>

#include <cstdint>
#include <type_traits>
#include <utility>

// Helpers must be inlined to be compiled for their caller's instruction set.
#define INLINED __attribute__((always_inline))

namespace gr::multipath::kernels
{

/// The bytes of a vector register, as a type.
template <int Bytes>
using Width = std::integral_constant<int, Bytes>;

#ifdef __x86_64__
template <class Body>
__attribute__((target("avx2,fma"))) auto with_avx2(const Body& body)
{
    return body(Width<32>{});
}

template <class Body>
__attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl,avx512bw"))) auto
with_avx512(const Body& body)
{
    return body(Width<64>{});
}
#endif

/// Runs an INLINED lambda, which takes a Width, as compiled for the instructions in use.
template <class Body>
auto dispatch(const Body& body)
{
#ifdef __x86_64__
    if (instructions() == Instructions::kAvx512)
        return with_avx512(body);
    if (instructions() == Instructions::kAvx2)
        return with_avx2(body);
#endif
    return body(Width<16>{});
}

/// A register's worth of T, which may lie at any address.
template <class T, int Bytes>
struct Lanes {
    typedef T Vector __attribute__((vector_size(Bytes), aligned(sizeof(T)), may_alias));
    static constexpr int kCount = Bytes / sizeof(T);

    static inline INLINED const Vector& at(const void* p) { return *static_cast<const Vector*>(p); }
    static inline INLINED Vector& at(void* p) { return *static_cast<Vector*>(p); }

    /// Exchanges the real and the imaginary parts.
    static inline INLINED void swap(const Vector& x, Vector& out) { pick<1, 1, -1>(x, x, out); }

    /// The real parts, each twice, and likewise the imaginary parts.
    static inline INLINED void parts(const Vector& x, Vector& real, Vector& imag)
    {
        pick<1, 0, -2>(x, x, real);
        pick<1, 1, -2>(x, x, imag);
    }

    /// The sum of each pair of neighbours, in `low` and then in `high`.
    static inline INLINED void add_pairs(const Vector& low, const Vector& high, Vector& out)
    {
        Vector even, odd;
        pick<2, 0, -1>(low, high, even);
        pick<2, 1, -1>(low, high, odd);
        out = even + odd;
    }

    /// -1, 1, -1, 1, ...
    static inline INLINED void signs(Vector& out)
    {
        for (int i = 0; i < kCount; ++i)
            out[i] = i % 2 ? 1 : -1;
    }

    /// A bit for each lane that is below zero.
    static inline INLINED unsigned negative(const Vector& x)
    {
        unsigned bits = 0;
#ifdef __x86_64__
        typedef float Quad __attribute__((vector_size(16)));
        for (int i = 0; i < kCount; i += 4)
            bits |= static_cast<unsigned>(
                        __builtin_ia32_movmskps(Quad{x[i], x[i + 1], x[i + 2], x[i + 3]}))
                    << i;
#else
        for (int i = 0; i < kCount; ++i)
            bits |= static_cast<unsigned>(x[i] < 0) << i;
#endif
        return bits;
    }

    /// Complex values from their parts: the first half of them in `low`, the rest in `high`.
    static inline INLINED void interleave(const Vector& real, const Vector& imag, Vector& low,
                                          Vector& high)
    {
        pick<Interleaved<0>>(real, imag, low, Places{});
        pick<Interleaved<kCount / 2>>(real, imag, high, Places{});
    }

private:
    using Places = std::make_integer_sequence<int, kCount>;

    template <int Scale, int Flip, int Mask>
    struct Strided {
        static constexpr int from(int i) { return ((Scale * i) & Mask) ^ Flip; }
    };

    template <int First>
    struct Interleaved {
        static constexpr int from(int i) { return First + i / 2 + i % 2 * kCount; }
    };

    template <int Scale, int Flip, int Mask>
    static inline INLINED void pick(const Vector& a, const Vector& b, Vector& out)
    {
        pick<Strided<Scale, Flip, Mask>>(a, b, out, Places{});
    }

    /// Lane i of `out` is lane Rule::from(i) of `a` followed by `b`.
    template <class Rule, int... I>
    static inline INLINED void pick(const Vector& a, const Vector& b, Vector& out,
                                    std::integer_sequence<int, I...>)
    {
#ifdef __clang__
        out = __builtin_shufflevector(a, b, Rule::from(I)...);
#else
        using Whole = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;
        typedef Whole Indices __attribute__((vector_size(Bytes)));
        out = __builtin_shuffle(a, b, Indices{Rule::from(I)...});
#endif
    }
};

} // namespace gr::multipath::kernels
