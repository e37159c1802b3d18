// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/eigensystem.h>
#include <gnuradio/multipath/fft.h>
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/roots.h>

#include <algorithm>
#include <map>
#include <stdexcept>

// A "series" c stands for the real function c[0] + 2 Re sum_{k > 0} c[k] exp(-j omega k).

namespace gr::multipath
{
namespace
{

constexpr double kRounding = 1e-13;

struct Taylor {
    double value, slope, curvature;
};

Taylor evaluate(const Vector& series, double omega)
{
    // Odd and even orders go in two chains, which the processor overlaps.
    Complex odd = std::polar(1.0, -omega), even = odd * odd;
    const Complex turn = even;
    Taylor sum{0, 0, 0};
    const auto add = [&](Index k, Complex& phasor) {
        const Complex term = series[k] * phasor;
        const auto order = static_cast<double>(k);
        sum.value += term.real();
        sum.slope += order * term.imag();
        sum.curvature -= order * order * term.real();
        phasor *= turn;
    };
    for (Index k = 1; k < series.size(); k += 2) {
        add(k, odd);
        if (k + 1 < series.size())
            add(k + 1, even);
    }
    return {series[0].real() + 2 * sum.value, 2 * sum.slope, 2 * sum.curvature};
}

/// The forward transform of `values` padded to a power of two no less than `least`.
Vector transform(const Vector& values, Index least)
{
    thread_local std::map<Index, Fft<double>> plans;
    Index length = 8;
    while (length < least)
        length *= 2;
    const auto plan =
        plans.try_emplace(length, Fft<double>::kForward, Fft<double>::Loop{length}).first;
    Vector padded = Vector::Zero(length), out(length);
    padded.head(values.size()) = values;
    plan->second(padded.data(), out.data());
    return out;
}

/// The series of |sum_m z[m] exp(-j omega m)|^2: the autocorrelation of z.
Vector squared_magnitude(const Vector& z)
{
    Vector spectrum = transform(z, 2 * z.size());
    kernels::multiply_conj(spectrum.data(), spectrum.data(), spectrum.size(), spectrum.data());
    return transform(spectrum, spectrum.size()).head(z.size()).conjugate() /
           static_cast<double>(spectrum.size());
}

/// Branch and bound for the maximum of one series on an interval.
class Bracketing
{
public:
    Bracketing(const Vector& series, double low, double high)
        : series_(series), best_omega_(std::clamp(0.0, low, high)),
          best_value_(evaluate(series, best_omega_).value)
    {
        const Vector grid = transform(series, 4 * series.size());
        const Eigen::ArrayXd values = 2 * grid.real().array() - series[0].real();
        const double spacing = 2 * kPi / static_cast<double>(values.size());
        const auto degree = static_cast<double>(series.size() - 1);

        // Bernstein: the m-th derivative is at most degree^m times the half range.
        const double sag = std::pow(degree * spacing / 2, 2) / 2;
        const double half_range = (values.maxCoeff() - values.minCoeff()) / 2 / (1 - sag);
        third_bound_ = degree * degree * degree * half_range;
        slack_ = kRounding * values.abs().maxCoeff();
        if (half_range <= slack_)
            return;

        const auto at = [&](long i) { return values[i & (values.size() - 1)]; };
        const long first = std::lround(low / spacing), last = std::lround(high / spacing);
        long top = first;
        for (long i = first; i <= last; ++i)
            top = at(i) > at(top) ? i : top;
        const auto visit = [&](long i) {
            const double centre = static_cast<double>(i) * spacing;
            if (at(i) + sag * half_range > best_value_)
                explore(std::max(low, centre - spacing / 2), std::min(high, centre + spacing / 2));
        };
        visit(top);
        if (high - low < 2 * kPi)
            for (const double end : {low, high})
                offer(end, evaluate(series, end).value);
        for (long i = first; i <= last; ++i)
            if (i != top)
                visit(i);
    }

    double omega() const { return best_omega_; }

private:
    void offer(double omega, double value)
    {
        if (value > best_value_) {
            best_omega_ = omega;
            best_value_ = value;
        }
    }

    void explore(double low, double high)
    {
        if (high <= low)
            return;
        const double middle = (low + high) / 2, half = (high - low) / 2;
        const Taylor here = evaluate(series_, middle);
        offer(middle, here.value);
        const double most_curved = here.curvature + third_bound_ * half;
        const double mean_curved = std::max(0.0, here.curvature + third_bound_ * half / 3);
        if (here.value + half * (std::abs(here.slope) + half * mean_curved / 2) <=
            best_value_ + slack_)
            return;
        if (most_curved < 0)
            return climb(low, high, middle, here);
        const bool rising = here.slope > 0;
        explore(rising ? middle : low, rising ? high : middle);
        explore(rising ? low : middle, rising ? middle : high);
    }

    /// Newton's method on the derivative, where the series is concave.
    void climb(double low, double high, double omega, Taylor here)
    {
        const double left = low, right = high;
        for (int step = 0; step < 60; ++step) {
            (here.slope > 0 ? low : high) = omega;
            double next = std::clamp(omega - here.slope / here.curvature, left, right);
            if (next < low || next > high)
                next = (low + high) / 2;
            if (std::abs(next - omega) < 1e-14)
                break;
            // Newton's method doubles the digits, so this step leaves nothing to rounding.
            if (std::abs(next - omega) * static_cast<double>(series_.size()) < 1e-7)
                return offer(next, here.value + here.slope * (next - omega) / 2);
            omega = next;
            here = evaluate(series_, omega);
        }
        offer(omega, here.value);
    }

    const Vector& series_;
    double best_omega_;
    double best_value_;
    double third_bound_ = 0;
    double slack_ = 0;
};

double ratio(const Vector& above, const Vector& below, double omega)
{
    return evaluate(above, omega).value / evaluate(below, omega).value;
}

/// Dinkelbach's iteration: the ratio peaks where above - (its peak) * below touches zero.
double by_bracketing(const Vector& above, const Vector& below, double low, double high)
{
    if (below.size() == 1)
        return Bracketing(above, low, high).omega();
    double omega = std::clamp(0.0, low, high), level = ratio(above, below, omega);
    for (int step = 0; step < 100; ++step) {
        Vector gap = Vector::Zero(std::max(above.size(), below.size()));
        gap.head(above.size()) = above;
        gap.head(below.size()) -= level * below;
        const double next = Bracketing(gap, low, high).omega();
        const double next_level = ratio(above, below, next);
        if (!(next_level > level * (1 + kRounding)))
            break;
        omega = next;
        level = next_level;
    }
    return omega;
}

/// The roots of above' * below - above * below', as a polynomial in exp(-j omega).
double by_companion(const Vector& above, const Vector& below, double low, double high)
{
    const auto term = [](const Vector& c, Index k) { return k < 0 ? std::conj(c[-k]) : c[k]; };
    const Index middle = above.size() + below.size() - 2;
    Vector slope = Vector::Zero(2 * middle + 1);
    for (Index i = 1 - above.size(); i < above.size(); ++i)
        for (Index k = 1 - below.size(); k < below.size(); ++k)
            slope[middle + i + k] += static_cast<double>(i - k) * term(above, i) * term(below, k);

    // Vanishing outer terms only add roots at zero and infinity, and spoil the others.
    const double negligible = std::max(1e-10 * slope.cwiseAbs().maxCoeff(), kRounding);
    Index half = middle;
    while (half > 0 && std::abs(slope[middle + half]) <= negligible)
        --half;

    double best = std::clamp(0.0, low, high);
    if (half == 0)
        return best;
    Eigen::MatrixXcd companion = Eigen::MatrixXcd::Zero(2 * half, 2 * half);
    companion.diagonal(-1).setOnes();
    companion.col(2 * half - 1) = -slope.segment(middle - half, 2 * half) / slope[middle + half];

    std::vector<double> points{low, high};
    for (const Complex root : eigenvalues(companion)) {
        const double omega = -std::arg(root);
        points.push_back(omega + 2 * kPi * std::ceil((low - omega) / (2 * kPi)));
    }
    double level = ratio(above, below, best);
    for (const double omega : points)
        if (const double value = ratio(above, below, omega); omega <= high && value > level) {
            best = omega;
            level = value;
        }
    return best;
}

} // namespace

double maximise(const Vector& z, const Vector& d, double low, double high, RootFinder finder)
{
    if (!(low <= high && high - low <= 2 * kPi * (1 + 1e-9) && std::abs(low) < 1e9))
        throw std::invalid_argument("the interval must hold a point and span at most one turn");
    if (!z.allFinite() || !d.allFinite())
        throw std::invalid_argument("the coefficients must be finite");
    const double size =
        z.size() ? std::max(z.real().cwiseAbs().maxCoeff(), z.imag().cwiseAbs().maxCoeff()) : 0.0;
    if (z.size() == 0 || size == 0 || low == high)
        return std::clamp(0.0, low, high);

    Vector below = Vector::Ones(1);
    if (d.size() > 1 && d[0].real() > 0) {
        below = d / d[0].real();
        below[0] += 1e-9; // Where pilots send nothing, 0 / 0 counts as 0.
    }
    const Vector above = squared_magnitude(z.unaryExpr(
        [size](Complex value) { return Complex(value.real() / size, value.imag() / size); }));
    return finder == RootFinder::kBracket ? by_bracketing(above, below, low, high)
                                          : by_companion(above, below, low, high);
}

} // namespace gr::multipath
