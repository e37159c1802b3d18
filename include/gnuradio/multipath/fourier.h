// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fft.h>

#include <optional>

namespace gr::multipath
{

/// The Fourier sums down a matrix's columns, at frequencies spread evenly over a span about zero.
///
/// A short column takes a product with a matrix, which needs no padding and gives only the points
/// that are wanted; a long one takes an FFT. Each point has a phase of its own, which all columns
/// share. Threads may share one.
class Fourier
{
public:
    /// For columns of `count` values whose places are `step` apart. The span, in radians for each
    /// place, is at most a turn over `step`, and gets `least_points` or more.
    Fourier(Index count, int step, double span, Index least_points);

    Index points() const { return points_; }
    double spacing() const { return spacing_; }
    double frequency(double point) const { return (point - (points_ - 1) / 2.0) * spacing_; }

    /// `columns` is a multiple of kernels::kGroup.
    void operator()(const Single* in, Index in_stride, Index columns, Single* out,
                    Index out_stride) const;

private:
    Index count_, points_, length_ = 0;
    double spacing_;
    std::vector<float> weights_;
    std::optional<Fft<float>> fft_;
    Eigen::VectorXcf ramp_; ///< Brings the first point to the FFT's bin 0.
};

} // namespace gr::multipath
