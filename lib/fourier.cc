// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/fourier.h>
#include <gnuradio/multipath/kernels.h>

#include <algorithm>
#include <numeric>

namespace gr::multipath
{
namespace
{

using kernels::kGroup;

/// The first factor of a short FFT of that length, or 0 if there is none.
int first_factor(Index length)
{
    for (const int first : kernels::kFactors)
        for (const int second : kernels::kFactors)
            if (first * second == length && std::gcd(first, second) == 1)
                return first;
    return 0;
}

} // namespace

Fourier::Fourier(Index count, int step, double span, Index least_points)
    : count_(count), points_(std::max<Index>(least_points, 1)), spacing_(span / points_),
      zero_((points_ - 1) / 2.0)
{
    if (count > kernels::kMostSummed)
        plan_long(step, span);
    else if (std::abs(span * step - 2 * kPi) < 1e-9 && points_ >= count && first_factor(points_))
        plan_short();
    else
        plan_sums(step);
}

Index Fourier::suited(Index points)
{
    for (Index more = points; more <= points + points / 6; ++more)
        if (first_factor(more))
            return more;
    return points;
}

void Fourier::plan_long(int step, double span)
{
    const double turn = 2 * kPi / step;
    length_ = fast_length(
        std::max<Index>(count_, std::lround(turn / std::max(spacing_, turn / (4 * count_)))));
    spacing_ = turn / length_;
    points_ = std::clamp<Index>(std::lround(std::ceil(span / spacing_ - 1e-6)), 1, length_);
    zero_ = (points_ - 1) / 2.0;
    ramp_ = phasors({0, step, static_cast<int>(count_)}, -frequency(0)).cast<Single>();
    fft_ = Fft<float>(Fft<float>::kForward, {length_}, {{kGroup, length_, length_}});
}

void Fourier::plan_short()
{
    factor_ = first_factor(points_);
    const int length = static_cast<int>(points_), other = length / factor_, middle = length / 2;
    zero_ = middle;
    targets_.resize(length);
    for (int i = 0; i < length; ++i) {
        const int row = (i / factor_ * factor_ + i % factor_ * other) % length;
        sources_.push_back(row < count_ ? row : -1);
        targets_[i % factor_ * other + i % other] = (i + middle) % length;
    }
}

void Fourier::plan_sums(int step)
{
    const Index tiles = ((points_ + 1) / 2 + kernels::kSumTile - 1) / kernels::kSumTile;
    for (Index row = count_ / 2; row < count_; ++row) {
        const double place = (row - (count_ - 1) / 2.0) * step;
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
    if (factor_)
        return kernels::short_fft(
            {factor_, static_cast<int>(points_) / factor_, sources_.data(), targets_.data()}, in,
            in_stride, columns, out, out_stride);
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
