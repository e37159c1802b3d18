// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/hypothesis.h>

/// Tells when a user's signal is no sum of a few paths.
///
/// Dense multipath, uncalibrated arrays and smoothed channel reports are fitted best by many close
/// paths whose large gains cancel, and none of those is a path. Such a user is estimated again as a
/// crowd: strongest peak first, with small gains, and with paths that move only for a clear reason.
///
/// Both functions give the energy of each user that should become a crowd, and 0 for the others.
namespace gr::multipath
{

/// While paths are being found. `refused` is the energy of each user's clear peaks that the fit has
/// just failed to take up.
std::vector<double> crowds_forming(const Hypothesis& held, int max_paths,
                                   const std::vector<double>& refused);

/// At the end, where merging the pairs that cannot be parted has not put the paths in order.
std::vector<double> crowds_left(const Hypothesis& fitted, const Hypothesis& reported);

} // namespace gr::multipath
