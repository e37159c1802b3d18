// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/findings.h>
#include <gnuradio/multipath/model_error.h>

#include <stdexcept>

namespace gr::multipath
{
namespace
{

Findings table(const std::vector<Path>& paths, const Precision& precision, const PerAxis& noise)
{
    Findings out;
    out.gains.resize(noise.rows());
    out.columns.resize(noise.rows(), Findings::kColumns);
    for (Index i = 0; i < noise.rows(); ++i) {
        out.users.push_back(paths[i].user);
        out.gains[i] = paths[i].gain;
        auto row = out.columns.row(i);
        for (int axis = 0; axis < kAxes; ++axis) {
            row[Findings::kOmega + axis] = paths[i].omega[axis];
            row[Findings::kOmegaStd + axis] =
                std::sqrt(precision.omega_variance(i, axis) * noise(i, axis));
        }
        row[Findings::kGainStd] = std::sqrt(precision.gain_variance[i] * noise.row(i).maxCoeff());
        row[Findings::kSnrDb] =
            10 * std::log10(std::max(precision.own_energy[i] / noise.row(i).minCoeff(), 1e-30));
    }
    return out;
}

} // namespace

Findings tabulate(const std::vector<Path>& paths, const Fit& fit, double noise_power)
{
    if (paths.size() != fit.paths().size())
        throw std::invalid_argument("the fit is of other paths");
    Findings out = table(paths, fit.precision(),
                         PerAxis::Constant(static_cast<Index>(paths.size()), kAxes, noise_power));
    out.misfit = fit.misfit();
    out.freedom = fit.degrees_of_freedom();
    return out;
}

std::optional<Hypothesis> wrapped(const Hypothesis& held, const Aliases& aliases)
{
    std::vector<Path> paths;
    bool moved = false;
    for (const Path& path : held.paths())
        moved |= paths.emplace_back(aliases.wrapped(path)).omega != path.omega;
    if (!moved)
        return std::nullopt;
    return Hypothesis(held.fit().with_paths(paths), held.noise());
}

Findings conclude(const Hypothesis& last)
{
    Findings out = table(last.paths(), last.precision(), noise_powers(last));
    // A misfit is a difference of energies, and loses digits where the paths explain nearly all.
    out.misfit =
        last.misfit() > 1e-7 * last.noise().energy() ? last.misfit() : last.residual().energy();
    out.freedom = last.freedom();
    return out;
}

} // namespace gr::multipath
