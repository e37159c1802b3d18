// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/aliases.h>
#include <gnuradio/multipath/hypothesis.h>

namespace gr::multipath
{

/// What a path must show, and how hard to try.
struct Rules {
    int max_paths = 16;                  ///< For each user.
    double threshold = 0;                ///< The significance of a path anywhere,
    std::vector<double> split_threshold; ///< and, by user, of one close beside another.
    bool split = true;                   ///< Whether to look for paths that hide beside others.
    bool leap = true;                    ///< Whether to look for paths that pass only together.
    double tolerance = 0.01; ///< Refinement stops when a step promises less noise powers than this.
    int steps = 40;          ///< The most steps in refining a few neighbours.
    double most_drift = 0;   ///< Of omega along delay, from symbol to symbol.
    double middle_symbol = 0; ///< Where delays hold when clocks drift.
};

/// The `joint` method: search, polish, refine all paths together, then mend their number.
///
/// It finds the paths that maximise the likelihood, less a threshold for each. It holds no state,
/// so threads may share one.
class Joint
{
public:
    /// `rivals` is null where no path has look-alikes that Aliases::wrapped() does not settle.
    Joint(std::shared_ptr<const Model> model, std::array<int, kAxes> search_points,
          std::shared_ptr<const Aliases> rivals, Rules rules);

    /// The paths in the noise's grid.
    Hypothesis run(const Noise& noise) const;

    /// Only the strongest, or those that pass only together.
    Hypothesis strongest(const Noise& noise) const;

    /// As run(), starting from an earlier frame's paths. Unless `thorough`, faint or close new
    /// paths are looked for only if something else has changed.
    Hypothesis resume(const Noise& noise, const Hypothesis& earlier, bool thorough) const;

private:
    /// A better hypothesis, if a move has found one.
    using Better = std::optional<Hypothesis>;

    Hypothesis improved(Hypothesis held, bool thorough) const;
    Hypothesis refined(const Hypothesis& held, std::vector<Path> paths) const;
    Fit refined(const Fit& local, std::vector<Path> paths) const;
    Better settled(const Hypothesis& held, std::vector<Path> paths) const;
    double if_clear(const Hypothesis& held, double energy) const;

    // Moves that add, in joint_growing.cc.
    Better grown(const Hypothesis& held, std::vector<double>& refused, bool strong_only) const;
    Better leapt(const Hypothesis& held) const;
    Better split(const Hypothesis& held) const;
    std::vector<Proposal> proposals(const Hypothesis& held, double threshold, bool strong_only,
                                    std::size_t most) const;

    // Moves that mend, in joint_mending.cc.
    Better drifted(const Hypothesis& held) const;
    Hypothesis relocated(Hypothesis held) const;
    Hypothesis pruned(Hypothesis held) const;
    bool nearly_passing(const Hypothesis& held, const std::vector<int>& indices) const;
    std::vector<int> unsupported(const Hypothesis& held) const;
    std::optional<std::vector<Path>> merged(const Hypothesis& held) const;

    std::shared_ptr<const Model> model_;
    std::shared_ptr<const Aliases> rivals_;
    Searcher searcher_;
    Rules rules_;
    double spent_ = 0; ///< The most complex values that one path takes up.
};

} // namespace gr::multipath
