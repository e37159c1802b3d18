// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/search.h>

#include <tuple>

namespace gr::multipath
{

/// Finds a path's look-alikes, and says which is nearest zero. Threads may share one.
///
/// Along one axis they come from pilots on a comb. Across axes and users they come from staggered
/// combs and cyclic shifts; those are found by searching the path's own signature.
class Aliases
{
public:
    /// `single` is `model` with one receive antenna. `delay_centre` is the omega that counts as a
    /// delay of zero.
    Aliases(std::shared_ptr<const Model> model, std::shared_ptr<const Model> single,
            std::array<int, kAxes> search_points, double delay_centre);

    /// The alias nearest zero along each axis by itself.
    Path wrapped(Path path) const;

    /// Orders aliases by how near zero they are: delay and Doppler first.
    std::tuple<long, long, int> distance(const Path& path) const;

    /// The other places at which most of the path's signature could be explained. Their energies
    /// are shares of it.
    std::vector<Candidate> rivals(const Path& path) const;

private:
    bool on_one_peak(const Path& one, const Path& other) const;

    std::shared_ptr<const Model> model_, single_;
    Searcher searcher_;
    double delay_centre_;
};

} // namespace gr::multipath
