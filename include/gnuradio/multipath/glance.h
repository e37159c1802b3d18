// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <optional>
#include <vector>

namespace gr::multipath
{

/// The delays that a window's prefix holds, as a space of channels over the subcarriers.
struct Subspace {
    int shift;      ///< Of the window, in samples.
    Matrix basis;   ///< Orthonormal rows.
    Matrix outside; ///< For each of some delays outside, the unit row that the basis leaves of it.
};

/// Judges a preamble, a few symbols from one antenna, without fitting paths to it.
///
/// Whatever its paths, a channel inside the prefix lies in a small subspace. A frame fills that in
/// both its halves, and leaves nothing that stands out at another delay. Threads may share one.
class Glance
{
public:
    struct Levels {
        double frame; ///< The share of a half's energy that noise does not put in the subspace.
        double path;  ///< The level, over the noise, that it does not reach at a delay outside.
    };

    struct Verdict {
        std::optional<int> shift; ///< Of the window; none for only a part of a frame.
        double delay;             ///< Of the strongest path, in samples.
        double explained;
    };

    /// `matched` turns [symbol, subcarrier] into the channel. `probes` are the unit channels of
    /// some `delays`. The first subspace is that of the window as it is.
    Glance(Matrix matched, Matrix probes, std::vector<double> delays,
           std::vector<Subspace> subspaces, Levels levels);

    Index plane_size() const { return matched_.size(); }

    /// The turn of phase from one symbol to the next, in a grid of [antenna, cell].
    double doppler(const Matrix& grid) const;

    /// Of a grid that is free of that Doppler. Nothing if only a fit of paths can tell.
    std::optional<Verdict> judge(const Matrix& grid) const;

private:
    Matrix channels(const Matrix& grid) const; ///< [antenna and symbol, subcarrier]
    bool holds_all(const Subspace& subspace, const Matrix& channels) const;

    Matrix matched_, probes_;
    std::vector<double> delays_;
    std::vector<Subspace> subspaces_;
    Levels levels_;
};

} // namespace gr::multipath
