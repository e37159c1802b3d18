// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/model_error.h>

#include <algorithm>
#include <numeric>

namespace gr::multipath
{
namespace
{

/// The largest share of a path's energy that its residue along an axis is taken to hold: 20 dB
/// down, or 6 degrees of phase. More than that is reported as paths.
constexpr double kResidue = 0.01;
/// The log-odds against a residue's best piece, over all the places along its fibre.
constexpr double kOdds = 9.5;
/// How far a residue's densest part exceeds its mean, along delay, Doppler and arrival. Phase noise
/// crowds about the path's own Doppler.
constexpr double kCrowding[] = {1, 4, 1};
/// No path with more than this share of its user's energy is residue.
constexpr double kSuspect = 0.05;
/// The RMS phase by which twins differ at most, on the other axes.
constexpr double kTwins = 0.5;

/// By what factor a fibre's noise clearly exceeds the grid's.
double excess(const Fibre& fibre, double noise_power)
{
    const double freedom = static_cast<double>(fibre.count) - 1.5;
    if (freedom < 1)
        return 1;
    const double by_chance = freedom + 2.5 * std::sqrt(freedom) + 1.5;
    return std::max(1.0, fibre.energy / (by_chance * noise_power));
}

} // namespace

double error_floor(const Noise& noise, const Path& path, double energy,
                   const std::vector<Path>& others, const std::vector<double>& their_energies,
                   double noise_power, const std::function<Fibres()>& its_fibres)
{
    std::vector<Path> own;
    std::vector<double> energies;
    double total = 0, bar = noise.least_path(path.user);
    for (std::size_t i = 0; i < others.size(); ++i)
        if (others[i].user == path.user) {
            own.push_back(others[i]);
            total += energies.emplace_back(their_energies[i]);
        }
    if (energy < bar || energy >= kSuspect * total)
        return bar;

    const Fibres fibres = its_fibres();
    for (const Axis axis : {kDelay, kDoppler, kArrival}) {
        const Fibre& fibre = fibres[axis];
        if (excess(fibre, noise_power) == 1)
            continue;
        const auto shares = noise.model()->coherence_apart_from(axis, path, own);
        double source = 0, taken = 1;
        for (std::size_t i = 0; i < own.size(); ++i) {
            source += shares[i] * energies[i];
            taken += shares[i];
        }
        const auto count = static_cast<double>(fibre.count);
        const double most = source * std::min(kCrowding[axis] * kOdds * kResidue / count, kSuspect);
        // An F-test of the path against what is left of the fibre.
        const double test = std::expm1(kOdds / std::max(0.5, count - 1.5 * taken));
        bar = std::max(bar, std::min(most, kCrowding[axis] * fibre.energy * test));
    }
    return bar;
}

double phase_apart(const std::array<Range, kAxes>& ranges, const Path& one, const Path& other)
{
    if (one.user != other.user)
        return std::numeric_limits<double>::infinity();
    double sum = 0;
    for (int axis = 0; axis < kAxes; ++axis) {
        const double apart = std::remainder(one.omega[axis] - other.omega[axis], 2 * kPi);
        sum += std::pow(apart * ranges[axis].spread, 2);
    }
    return std::sqrt(sum);
}

std::vector<Path> without_twins(const Hypothesis& held)
{
    const std::vector<double> energies = held.energies();
    std::vector<int> order(energies.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return energies[a] > energies[b]; });
    std::vector<Path> leaders;
    for (const int index : order) {
        const Path& path = held.paths()[index];
        const auto& ranges = held.noise().model()->user(path).ranges;
        const auto twin = [&](Path other) {
            other.omega[kArrival] = path.omega[kArrival];
            return phase_apart(ranges, path, other) < kTwins;
        };
        if (std::none_of(leaders.begin(), leaders.end(), twin))
            leaders.push_back(path);
    }
    return leaders;
}

PerAxis noise_powers(const Hypothesis& held)
{
    const double power = held.fit().noise_power();
    PerAxis out(held.size(), static_cast<Index>(kAxes));
    for (int i = 0; i < held.size(); ++i) {
        out.row(i).setConstant(power * held.excess(i));
        const Fibres& fibres = held.surroundings(i).fibres;
        for (const Axis axis : {kDelay, kDoppler, kArrival})
            out(i, axis) = std::max(out(i, axis), power * excess(fibres[axis], power));
    }
    return out;
}

} // namespace gr::multipath
