// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/residual.h>

namespace gr::multipath
{

/// A peak of the search, good to a fraction of a resolution cell.
struct Candidate {
    Path path;
    double energy = 0; ///< About what the path would explain.
};

struct Query {
    std::vector<bool> users;  ///< Whose paths to look for.
    double least_energy = 0;  ///< Peaks below this are passed over,
    double least_share = 0;   ///< and so are those below this share of their beam's energy.
    bool strong_only = false; ///< Look only in the beams that stand out from the rest.
};

/// Looks for the paths of every user along all four axes, in single precision.
///
/// The antennas are combined into beams, and each beam gives a delay-Doppler map for each transmit
/// antenna. Threads may share a searcher.
class Searcher
{
public:
    /// `least_points` is the number of grid points that each axis needs in a turn of omega.
    Searcher(std::shared_ptr<const Model> model, std::array<int, kAxes> least_points);
    ~Searcher();

    /// The peaks, strongest first.
    std::vector<Candidate> search(const Residual& residual, const Query& query) const;

private:
    struct Plan;
    std::unique_ptr<const Plan> plan_;
};

} // namespace gr::multipath
