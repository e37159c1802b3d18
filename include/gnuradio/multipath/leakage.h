// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fft.h>

namespace gr::multipath
{

/// Inter-carrier interference: a path's phase keeps turning within each symbol.
///
/// A plane ([symbol, subcarrier], flat) goes to samples, is turned about the middle of the FFT
/// window, and comes back. For a narrow band the same is done as a convolution over subcarriers.
/// Turning by -doppler is the adjoint of turning by doppler.
template <class T>
class Leakage
{
public:
    using Value = std::complex<T>;
    using Turn = Rows<T>; ///< Samples or taps, for apply() alone.

    Leakage(int fft_len, int symbol_len, Lattice subcarriers, Lattice symbols);

    /// The turn for `doppler` radians per symbol, or its derivative with respect to `doppler`.
    Turn turn(double doppler, bool slope = false) const;

    /// Leaks a plane by a turn. `out` may be the plane.
    void apply(const Turn& turn, const Value* plane, Value* out) const;

private:
    void by_taps(const Turn& turn, const Value* plane, Value* out) const;
    void by_samples(const Turn& turn, const Value* plane, Value* out) const;

    int fft_len_;
    int symbol_len_;
    Lattice subcarriers_;
    Lattice symbols_;
    Fft<T> backward_;
    Fft<T> forward_;
    Rows<T> twist_; ///< [2, cell]: what makes the taps real, and its inverse. Empty if wide.
};

} // namespace gr::multipath
