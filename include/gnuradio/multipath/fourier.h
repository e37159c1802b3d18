// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fft.h>
#include <gnuradio/multipath/kernels.h>

#include <optional>

namespace gr::multipath
{

/// The Fourier sums down a matrix's columns, at frequencies spread evenly over a span about zero.
///
/// A short column takes the quicker of a short FFT and a product with a matrix, which gives only
/// the points that are wanted; a long one takes FFTW's transform. Each point has a phase of its
/// own, which all columns share. Threads may share one.
class Fourier
{
public:
    /// For columns of `count` values whose places are `step` apart. The span, in radians for each
    /// place, is at most a turn over `step`, and gets `least_points` or more. To suit a short FFT,
    /// they may lie denser by the share `spare`.
    Fourier(Index count, int step, double span, Index least_points, double spare = 0);

    Index points() const { return points_; }
    double spacing() const { return spacing_; }
    double frequency(double point) const { return (point - zero_) * spacing_; }

    /// `columns` is a multiple of kernels::kGroup.
    void operator()(const Single* in, Index in_stride, Index columns, Single* out,
                    Index out_stride) const;

private:
    void plan_sums(int step);
    bool plan_short(int step, double span, double spare);
    void plan_long(int step, double span);

    Index count_, points_, length_ = 0;
    double spacing_;
    double zero_; ///< The point at which the frequency is zero.
    std::vector<float> weights_;
    std::vector<kernels::Pass> passes_;
    std::optional<Fft<float>> fft_;
    Eigen::VectorXcf ramp_; ///< Brings the first point to the FFT's bin 0.
};

} // namespace gr::multipath
