// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/aliases.h>
#include <gnuradio/multipath/hypothesis.h>

namespace gr::multipath
{

/// What a method ends with, a row for each path.
struct Findings {
    enum Column : int { kOmega = 0, kOmegaStd = kAxes, kGainStd = 2 * kAxes, kSnrDb, kColumns };

    std::vector<int> users;
    Vector gains;
    Eigen::Matrix<double, Eigen::Dynamic, kColumns> columns;
    double misfit = 0, freedom = 0;
};

/// The paths in their order, with the deviations that a fit of them has at that noise power.
Findings tabulate(const std::vector<Path>& paths, const Fit& fit, double noise_power);

/// With the paths at their aliases nearest zero, unless all are there already.
std::optional<Hypothesis> wrapped(const Hypothesis& held, const Aliases& aliases);

/// The paths, with the deviations that the noise around each gives.
Findings conclude(const Hypothesis& last);

} // namespace gr::multipath
