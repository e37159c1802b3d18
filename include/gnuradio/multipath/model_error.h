// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/hypothesis.h>

#include <functional>

/// Tells a strong path's residue from a weak path.
///
/// Errors of the antennas, phase noise and ripple across the band each multiply a path by something
/// that varies along one axis. What they leave has the path's own shape on the other three axes,
/// and is spread along that one. A true path on that fibre, once subtracted, leaves only noise
/// there; a piece of the residue leaves the rest of the residue.
namespace gr::multipath
{

/// What a subtracted path, which explains `energy`, must explain not to be model error.
double error_floor(const Noise& noise, const Path& path, double energy,
                   const std::vector<Path>& others, const std::vector<double>& their_energies,
                   double noise_power, const std::function<Fibres()>& its_fibres);

/// The RMS phase by which two paths' signatures differ; infinite for two users' paths.
double phase_apart(const std::array<Range, kAxes>& ranges, const Path& one, const Path& other);

/// The paths, strongest first, less each that differs from a stronger one in arrival alone.
std::vector<Path> without_twins(const Hypothesis& held);

/// [path, axis]: the noise power that each coordinate's deviation follows from.
PerAxis noise_powers(const Hypothesis& held);

} // namespace gr::multipath
