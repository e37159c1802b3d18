// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fft.h>

namespace gr::multipath
{

/// Inter-carrier interference: a path's phase keeps turning within each symbol.
///
/// A plane ([symbol, subcarrier], flat) goes to samples, is turned about the middle of the FFT
/// window, and comes back. Turning by -doppler is the adjoint of turning by doppler.
template <class T>
class Leakage
{
public:
    using Value = std::complex<T>;

    Leakage(int fft_len, int symbol_len, Lattice subcarriers, Lattice symbols);

    /// The turn of each sample in the window, for `doppler` radians per symbol.
    Rows<T> turn(double doppler) const;

    /// The derivative of turn() with respect to `doppler`.
    Rows<T> turn_slope(const Rows<T>& turn) const;

    /// [symbol, sample] of a plane.
    Rows<T> to_samples(const Value* plane) const;

    /// The plane of `samples`, each symbol multiplied by `turn`.
    void to_plane(const Rows<T>& samples, const Rows<T>& turn, Value* plane) const;

    /// Leaks a plane in place.
    void apply(double doppler, Value* plane) const;

private:
    double symbols_from_middle(Index sample) const;

    int fft_len_;
    int symbol_len_;
    Lattice subcarriers_;
    Lattice symbols_;
    Fft<T> backward_;
    Fft<T> forward_;
};

} // namespace gr::multipath
