// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

namespace gr::multipath
{

enum class RootFinder {
    kBracket,   ///< An FFT brackets the maxima, Bernstein's inequality rules the rest out.
    kCompanion, ///< Every root of the derivative, as the eigenvalues of a companion matrix.
};

/// The omega in [low, high] that maximises
///     |sum_m z[m] exp(-j omega m)|^2 / D(omega),
///     D(omega) = d[0] + 2 Re sum_{k > 0} d[k] exp(-j omega k).
///
/// D must not be negative; an empty `d` stands for 1. Where the ratio is constant, the point
/// nearest zero is returned. Throws std::invalid_argument on an empty interval, one wider than a
/// turn, or a value that is not finite.
double maximise(const Vector& z, const Vector& d, double low, double high, RootFinder finder);

} // namespace gr::multipath
