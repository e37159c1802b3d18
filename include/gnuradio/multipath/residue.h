// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fit.h>

namespace gr::multipath
{

/// The residual matched to a path on every axis but one.
struct Fibre {
    double energy = 0;
    Index count = 0; ///< Of the values along the axis; in noise, each holds the noise power.
};

/// Along delay, Doppler and arrival.
using Fibres = std::array<Fibre, 3>;

/// The noise around a fitted path.
struct Surroundings {
    double beam_energy = 0; ///< Residual energy in the path's beam, over all cells.
    Fibres fibres;
};

/// What a fitted path has left behind.
struct Residue : Surroundings {
    double split_energy = 0; ///< What two close paths in its place would remove, to second order.
    /// Their best direction: a step along it turns the signature's phase by one radian RMS.
    std::array<double, kAxes> split_direction{};
    /// A drifting sample clock turns cell (t, n) by drift * n * t. The residual's energy then falls
    /// by 2 * drift * drift_slope - drift^2 * drift_curvature.
    double drift_slope = 0, drift_curvature = 0;
};

/// Examines the residual of a refined fit around each of its paths.
///
/// Two close paths differ from one by the first and second derivatives of its signature along
/// their separation, so the residual is projected on those.
std::vector<Residue> examine(const Fit& fit, const Residual& residual);

/// That part of examine() alone, in a third of the time.
std::vector<Surroundings> surroundings(const Fit& fit, const Residual& residual);

/// The fibres through a path that has been subtracted.
Fibres fibres(const Residual& residual, const Path& path);

} // namespace gr::multipath
