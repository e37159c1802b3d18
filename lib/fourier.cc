// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/fourier.h>
#include <gnuradio/multipath/kernels.h>

#include <algorithm>

namespace gr::multipath
{

using kernels::kGroup;

Fourier::Fourier(Index count, int step, double span, Index least_points)
    : count_(count), points_(std::max<Index>(least_points, 1)), spacing_(span / points_)
{
    if (count > kernels::kMostSummed) {
        const double turn = 2 * kPi / step;
        length_ = fast_length(
            std::max<Index>(count, std::lround(turn / std::max(spacing_, turn / (4 * count)))));
        spacing_ = turn / length_;
        points_ = std::clamp<Index>(std::lround(std::ceil(span / spacing_ - 1e-6)), 1, length_);
        ramp_ = phasors({0, step, static_cast<int>(count)}, -frequency(0)).cast<Single>();
        fft_ = Fft<float>(Fft<float>::kForward, {length_}, {{kGroup, length_, length_}});
        return;
    }
    const Index tiles = ((points_ + 1) / 2 + kernels::kSumTile - 1) / kernels::kSumTile;
    for (Index row = count / 2; row < count; ++row) {
        const double place = (row - (count - 1) / 2.0) * step;
        for (Index i = 0; i < tiles * kernels::kSumTile; ++i) {
            const Complex weight =
                std::polar(place == 0 ? 0.5 : 1.0, place * frequency(points_ / 2 + i));
            weights_.push_back(static_cast<float>(weight.real()));
            weights_.push_back(static_cast<float>(weight.imag()));
        }
    }
}

void Fourier::operator()(const Single* in, Index in_stride, Index columns, Single* out,
                         Index out_stride) const
{
    if (!fft_)
        return kernels::fourier_sums({weights_.data(), count_, points_}, in, in_stride, columns,
                                     out, out_stride);
    Rows<float> padded = Rows<float>::Zero(kGroup, length_), sums(kGroup, length_);
    for (Index first = 0; first < columns; first += kGroup) {
        for (Index row = 0; row < count_; ++row)
            for (Index c = 0; c < kGroup; ++c)
                padded(c, row) = in[row * in_stride + first + c];
        for (Index c = 0; c < kGroup; ++c)
            kernels::multiply(&padded(c, 0), ramp_.data(), count_, &padded(c, 0));
        (*fft_)(padded.data(), sums.data());
        for (Index row = 0; row < points_; ++row)
            for (Index c = 0; c < kGroup; ++c)
                out[row * out_stride + first + c] = sums(c, row);
    }
}

} // namespace gr::multipath
