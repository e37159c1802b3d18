// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/fourier.h>

#include <algorithm>
#include <numeric>

namespace gr::multipath
{
namespace
{

using kernels::kGroup;

/// A value's way through one pass of a short FFT, in the time of one product of the sums.
constexpr double kPassCost = 1.8;

/// At most `most` of the kernel's factors that have this product and no common divisor, or none.
std::vector<int> factors_of(int length, int most)
{
    for (const int factor : kernels::kFactors) {
        if (factor == length)
            return {factor};
        if (most > 1 && length % factor == 0 && std::gcd(factor, length / factor) == 1)
            if (std::vector<int> rest = factors_of(length / factor, most - 1); !rest.empty()) {
                rest.insert(rest.begin(), factor);
                return rest;
            }
    }
    return {};
}

/// The passes of an FFT in place. Input n starts in row n. Output k ends in the row that is the
/// sum, over the factors f, of (k % f) * length / f, modulo the length.
std::vector<kernels::Pass> passes_of(int length)
{
    std::vector<int> factors;
    for (int most = 1; most <= 3 && factors.empty(); ++most)
        factors = factors_of(length, most);
    std::vector<kernels::Pass> passes;
    for (const int factor : factors) {
        std::vector<int> rows;
        for (int i = 0; i < length; ++i)
            rows.push_back((i / factor * factor + i % factor * (length / factor)) % length);
        passes.push_back({factor, rows, rows});
    }
    return passes;
}

} // namespace

Fourier::Fourier(Index count, int step, double span, Index least_points, double spare)
    : count_(count), points_(std::max<Index>(least_points, 1)), spacing_(span / points_),
      zero_((points_ - 1) / 2.0)
{
    if (count > kernels::kMostSummed)
        plan_long(step, span);
    else if (!plan_short(step, span, spare))
        plan_sums(step);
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

bool Fourier::plan_short(int step, double span, double spare)
{
    const double turn = 2 * kPi / step, least = turn / std::max(spacing_, 1e-6);
    const double most = std::min<double>(least * (1 + spare) + 1e-6, kernels::kMostShort);
    int length = static_cast<int>(std::max<double>(count_, std::ceil(least - 1e-6)));
    while (length <= most && (passes_ = passes_of(length)).empty())
        ++length;
    if (passes_.empty() || 4 * kPassCost * passes_.size() * length > (count_ + 1) * (points_ + 1)) {
        passes_.clear();
        return false;
    }
    spacing_ = turn / length;
    // Only an odd number of an FFT's points lies evenly about zero.
    points_ = std::min<Index>(std::lround(std::ceil(span / spacing_ - 1e-6)) | 1, length);
    const int middle = static_cast<int>(points_ / 2);
    zero_ = middle;

    std::vector<int> point_in(length, -1);
    for (int point = 0; point < points_; ++point) {
        int row = 0;
        for (const kernels::Pass& pass : passes_)
            row += (point - middle + length) % pass.factor * (length / pass.factor);
        point_in[row % length] = point;
    }
    for (int& row : passes_.front().sources)
        row = row < count_ ? row : -1;
    for (int& row : passes_.back().targets)
        row = point_in[row];
    return true;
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
    if (!passes_.empty())
        return kernels::short_fft(passes_, in, in_stride, columns, out, out_stride);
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
