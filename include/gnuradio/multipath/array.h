// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

namespace gr::multipath
{

/// A uniform linear array. Signatures and their derivatives take the geometry from here alone;
/// the FFT search and the exact step also rely on its even spacing.
class Array
{
public:
    explicit Array(int antennas) : elements_{0, 1, antennas} {}

    Index size() const { return elements_.count; }

    /// Row k is the k-th derivative of the response with respect to omega, for k up to `order`.
    Matrix response(double omega, int order = 0) const
    {
        Matrix out(order + 1, size());
        out.row(0) = phasors(elements_, omega).transpose();
        for (int k = 1; k <= order; ++k)
            for (Index i = 0; i < size(); ++i)
                out(k, i) = out(k - 1, i) * Complex(0, elements_[i]);
        return out;
    }

private:
    Lattice elements_;
};

} // namespace gr::multipath
