// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/leakage.h>

namespace gr::multipath
{

// Leakage is a cyclic convolution over subcarriers, so where the band sits in the FFT is of no
// consequence, and it is put at bin 0.

template <class T>
Leakage<T>::Leakage(int fft_len, int symbol_len, Lattice subcarriers, Lattice symbols)
    : fft_len_(fft_len), symbol_len_(symbol_len), subcarriers_(subcarriers), symbols_(symbols),
      backward_(Fft<T>::kBackward, {fft_len}, {{symbols.count, fft_len, fft_len}}),
      forward_(Fft<T>::kForward, {fft_len}, {{symbols.count, fft_len, fft_len}})
{
}

template <class T>
double Leakage<T>::symbols_from_middle(Index sample) const
{
    return (static_cast<double>(sample) - (fft_len_ - 1) / 2.0) / symbol_len_;
}

template <class T>
Rows<T> Leakage<T>::turn(double doppler) const
{
    const Complex first = std::polar(1.0 / fft_len_, doppler * symbols_from_middle(0));
    return (first * phasors({0, 1, fft_len_}, doppler / symbol_len_)).transpose().cast<Value>();
}

template <class T>
Rows<T> Leakage<T>::turn_slope(const Rows<T>& turn) const
{
    Rows<T> slope(1, fft_len_);
    for (Index m = 0; m < fft_len_; ++m)
        slope(0, m) = turn(0, m) * Value(0, static_cast<T>(symbols_from_middle(m)));
    return slope;
}

template <class T>
Rows<T> Leakage<T>::to_samples(const Value* plane) const
{
    Rows<T> spectra = Rows<T>::Zero(symbols_.count, fft_len_), samples(symbols_.count, fft_len_);
    for (Index t = 0; t < symbols_.count; ++t)
        for (Index n = 0; n < subcarriers_.count; ++n)
            spectra(t, n * subcarriers_.step) = *plane++;
    backward_(spectra.data(), samples.data());
    return samples;
}

template <class T>
void Leakage<T>::to_plane(const Rows<T>& samples, const Rows<T>& turn, Value* plane) const
{
    Rows<T> turned(symbols_.count, fft_len_), spectra(symbols_.count, fft_len_);
    for (Index t = 0; t < symbols_.count; ++t)
        kernels::multiply(&samples(t, 0), turn.data(), fft_len_, &turned(t, 0));
    forward_(turned.data(), spectra.data());
    for (Index t = 0; t < symbols_.count; ++t)
        for (Index n = 0; n < subcarriers_.count; ++n)
            *plane++ = spectra(t, n * subcarriers_.step);
}

template <class T>
void Leakage<T>::apply(double doppler, Value* plane) const
{
    to_plane(to_samples(plane), turn(doppler), plane);
}

template class Leakage<float>;
template class Leakage<double>;

} // namespace gr::multipath
