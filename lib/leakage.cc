// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/leakage.h>

#include <algorithm>

namespace gr::multipath
{
namespace
{

/// The widest band for which the convolution is quicker than two FFTs.
constexpr int kMostConvolved = 64;

} // namespace

// Leakage is a cyclic convolution over subcarriers, so where the band sits in the FFT is of no
// consequence, and it is put at bin 0.

template <class T>
Leakage<T>::Leakage(int fft_len, int symbol_len, Lattice subcarriers, Lattice symbols)
    : fft_len_(fft_len), symbol_len_(symbol_len), subcarriers_(subcarriers), symbols_(symbols),
      backward_(Fft<T>::kBackward, {fft_len}), forward_(Fft<T>::kForward, {fft_len})
{
    if (subcarriers.count < 2 * kernels::kGroup || subcarriers.count > kMostConvolved)
        return;
    // A turn is symmetric about the window's middle, and so its spectrum is real from there.
    const Rows<T> twist =
        phasors({0, subcarriers.step, subcarriers.count}, kPi * (fft_len - 1) / fft_len)
            .transpose()
            .replicate(1, symbols.count)
            .cast<Value>();
    twist_.resize(2, twist.size());
    twist_.row(0) = twist;
    twist_.row(1) = twist.conjugate();
}

template <class T>
typename Leakage<T>::Turn Leakage<T>::turn(double doppler, bool slope) const
{
    const double first = -(fft_len_ - 1) / 2.0 / symbol_len_, step = 1.0 / symbol_len_;
    const Complex start = std::polar(1.0 / fft_len_, doppler * first);
    const Vector turns = phasors({0, 1, fft_len_}, doppler * step);
    Turn samples(1, fft_len_);
    for (int m = 0; m < fft_len_; ++m)
        samples(0, m) = Value(turns[m] * (slope ? start * Complex(0, first + m * step) : start));
    if (twist_.size() == 0)
        return samples;

    const Index last = subcarriers_.count - 1;
    Turn spectrum(1, fft_len_), taps(1, last + 1);
    T* const middle = reinterpret_cast<T*>(taps.data()) + last;
    middle[last + 1] = 0;
    forward_(samples.data(), spectrum.data());
    for (Index lag = 0; lag <= last; ++lag) {
        const Index bin = lag * subcarriers_.step;
        middle[lag] = (spectrum(0, bin) * twist_(0, lag)).real();
        middle[-lag] = (spectrum(0, bin ? fft_len_ - bin : 0) * twist_(1, lag)).real();
    }
    return taps;
}

template <class T>
void Leakage<T>::apply(const Turn& turn, const Value* plane, Value* out) const
{
    twist_.size() ? by_taps(turn, plane, out) : by_samples(turn, plane, out);
}

template <class T>
void Leakage<T>::by_taps(const Turn& turn, const Value* plane, Value* out) const
{
    const Index size = twist_.cols(), width = subcarriers_.count;
    Rows<T> twisted(1, size);
    kernels::multiply(plane, &twist_(0, 0), size, twisted.data());
    kernels::convolve(reinterpret_cast<const T*>(turn.data()) + width - 1, twisted.data(),
                      symbols_.count, width, out);
    kernels::multiply(out, &twist_(1, 0), size, out);
}

template <class T>
void Leakage<T>::by_samples(const Turn& turn, const Value* plane, Value* out) const
{
    const Index width = subcarriers_.count, step = subcarriers_.step;
    const auto copy = [&](const Value* from, Index from_step, Value* to, Index to_step) {
        if (step == 1)
            std::copy_n(from, width, to);
        for (Index n = 0; step > 1 && n < width; ++n)
            to[n * to_step] = from[n * from_step];
    };
    // Symbol by symbol, so that all stays in the first cache.
    Rows<T> rows(3, (fft_len_ + 7) / 8 * 8);
    Value *padded = &rows(0, 0), *samples = &rows(1, 0), *bins = &rows(2, 0);
    rows.row(0).setZero();
    for (Index at = 0; at < symbols_.count * width; at += width) {
        copy(plane + at, 1, padded, step);
        backward_(padded, samples);
        kernels::multiply(samples, turn.data(), fft_len_, samples);
        forward_(samples, bins);
        copy(bins, step, out + at, 1);
    }
}

template class Leakage<float>;
template class Leakage<double>;

} // namespace gr::multipath
