// SPDX-License-Identifier: GPL-3.0-or-later
// The moves of Joint that add paths.
#include "joint_parts.h"

#include <gnuradio/multipath/model_error.h>

namespace gr::multipath
{
namespace
{

/// What the search may show of a path's energy at the least.
constexpr double kSeen = 0.55;
/// The share of a threshold that earns a trial. The test proper follows the refinement.
constexpr double kWorthPolishing = 0.68, kWorthRefining = 0.85, kWorthSplitting = 0.65;
/// A round ends after this many candidates in a row have come to nothing.
constexpr int kPatience = 10;
/// Before they are refined, paths leave a residue: the searches that may follow each other, the
/// share of the first path's energy that a later one must explain, and the RMS phase by which it
/// must differ from each path before it.
constexpr int kStrongRounds = 3;
constexpr double kUnrefinedRange = 0.005, kApart = 2.5;

/// Takes candidates out of a hypothesis's residual, one after another.
class Pursuit
{
public:
    /// `cost` is the freedom that a path takes.
    Pursuit(const Hypothesis& held, double threshold, double cost)
        : residual(held.residual()), counts(held.counts()), noise_(held.noise()),
          known_(held.paths()), energies_(held.energies()), threshold_(threshold), cost_(cost),
          misfit_(held.misfit()), freedom_(held.freedom() - cost)
    {
    }

    double needed() const { return noise_.energy_for(threshold_, misfit_, freedom_); }
    bool spent() const { return freedom_ < 0.5; }

    void consider(const Candidate& candidate, bool only_apart)
    {
        if (only_apart && waits(candidate.path))
            return;
        const auto proposal =
            residual.polish(candidate.path, 0.4 * candidate.energy, kWorthPolishing * needed());
        if (!proposal)
            return;
        if (!take(*proposal)) {
            ++failures;
            return;
        }
        found.push_back(*proposal);
        known_.push_back(proposal->path);
        energies_.push_back(proposal->energy);
        ++counts[proposal->path.user];
        misfit_ -= proposal->energy;
        freedom_ -= cost_;
        failures = 0;
    }

    Residual residual;
    std::vector<Proposal> found;
    std::vector<int> counts; ///< Of each user's paths, the old and the new.
    int failures = 0;        ///< In a row.

private:
    /// Whether a peak must wait for the refinement: it may be the residue of a path beside it, or
    /// the crosstalk of a stronger peak that waits in the same beam.
    bool waits(const Path& peak)
    {
        const auto& ranges = noise_.model()->user(peak).ranges;
        const auto beside = [&](const Path& other) {
            return phase_apart(ranges, peak, other) < kApart;
        };
        const auto in_beam = [&](double omega) {
            const double apart = std::remainder(omega - peak.omega[kArrival], 2 * kPi);
            return std::abs(apart) * ranges[kArrival].spread < kApart;
        };
        if (std::none_of(known_.begin(), known_.end(), beside))
            return std::any_of(waiting_.begin(), waiting_.end(), in_beam);
        waiting_.push_back(peak.omega[kArrival]);
        return true;
    }

    /// Subtracts the path, if it is worth refining.
    bool take(const Proposal& proposal)
    {
        const double energy = proposal.energy, left = misfit_ - energy;
        // Much of a beam's excess may be paths that are still to be found.
        const double excess = noise_.beam_excess(proposal.beam_energy - energy, left) / 2;
        if (noise_.significance(energy, left, freedom_) <
            kWorthRefining * threshold_ * std::max(1.0, excess))
            return false;
        residual.subtract(proposal.path);
        const double power = std::max(noise_.known().value_or(left / freedom_), noise_.least());
        if (energy >= error_floor(noise_, proposal.path, energy, known_, energies_, power,
                                  [&] { return fibres(residual, proposal.path); }))
            return true;
        residual.add(proposal.path);
        return false;
    }

    const Noise& noise_;
    std::vector<Path> known_;
    std::vector<double> energies_;
    std::vector<double> waiting_; ///< The arrivals of peaks that wait.
    double threshold_, cost_, misfit_, freedom_;
};

} // namespace

/// With the paths that searching the residual yields. Notes clear ones that fail.
Joint::Better Joint::grown(const Hypothesis& held, std::vector<double>& refused,
                           bool strong_only) const
{
    const std::vector<Proposal> found = proposals(held, rules_.threshold, strong_only, SIZE_MAX);
    if (found.empty())
        return std::nullopt;
    std::vector<Path> paths = held.paths();
    for (const Proposal& proposal : found)
        paths.push_back(proposal.path);
    Better better = settled(held, std::move(paths));
    const double gained = better ? held.misfit() - better->misfit() : 0;
    for (const Proposal& proposal : found)
        if (proposal.energy > gained)
            refused[proposal.path.user] += if_clear(held, proposal.energy);
    return better;
}

/// With several paths that pass only together. In a small grid the paths not yet found are most of
/// what passes for noise, so that each hides the others.
Joint::Better Joint::leapt(const Hypothesis& held) const
{
    if (!rules_.leap || held.noise().known() || held.freedom() > 12 * rules_.threshold)
        return std::nullopt;
    const int most = std::min(rules_.max_paths, static_cast<int>(held.freedom() / (3 * spent_)));
    Hypothesis trial(held.fit(), held.noise());
    for (int added = 1; added <= most; ++added) {
        const std::vector<Proposal> found = proposals(trial, rules_.threshold / 5, false, 1);
        if (found.empty())
            break;
        trial = refined(held, joined(trial.paths(), {found[0].path}));
        if (trial.significance(held.misfit() - trial.misfit()) > added * rules_.threshold)
            return settled(held, trial.paths());
    }
    return std::nullopt;
}

/// New paths, each polished on what the stronger ones leave.
std::vector<Proposal> Joint::proposals(const Hypothesis& held, double threshold, bool strong_only,
                                       std::size_t most) const
{
    Pursuit pursuit(held, threshold, spent_);
    Query query{{}, 0, std::min(0.07, 0.5 * kSeen * threshold / model_->sent_cells()), strong_only};
    // Strong paths hide each other from one search, and a search costs less than a refinement.
    for (int round = 0; round < (strong_only ? kStrongRounds : 1); ++round) {
        const std::size_t before = pursuit.found.size();
        query.least_energy = std::max(kSeen * pursuit.needed(),
                                      before ? kUnrefinedRange * pursuit.found[0].energy : 0);
        query.users.clear();
        for (const int count : pursuit.counts)
            query.users.push_back(count < rules_.max_paths);
        if (query.users == std::vector<bool>(query.users.size()) || pursuit.spent())
            break;
        pursuit.failures = 0;
        for (const Candidate& candidate : searcher_.search(pursuit.residual, query)) {
            if (pursuit.failures == kPatience || pursuit.found.size() == most || pursuit.spent())
                break;
            // The search ranks roughly, so a few past the limit are kept for pruning to choose.
            if (pursuit.counts[candidate.path.user] < rules_.max_paths + 2)
                pursuit.consider(candidate, round > 0);
        }
        if (pursuit.found.size() == before)
            break;
    }
    return pursuit.found;
}

/// With two paths in the place of each whose residue says that it is two.
Joint::Better Joint::split(const Hypothesis& held) const
{
    if (!rules_.split || held.size() == 0 || held.freedom() < 2 * spent_)
        return std::nullopt;
    const Noise& noise = held.noise();
    const std::vector<Residue>& residues = held.residues();
    std::vector<int> counts = held.counts(), replaced;
    std::vector<Path> added;
    for (const int index : ranked(held.size(), [&](int i) { return -residues[i].split_energy; })) {
        const Path& path = held.paths()[index];
        const Residue& residue = residues[index];
        // The significance of a further path that would explain this much, over its threshold.
        const auto worth = [&](double energy) {
            const double left = held.misfit() - energy;
            return noise.significance(energy, left, held.freedom() - spent_) /
                   noise.beam_excess(residue.beam_energy - energy, left) /
                   rules_.split_threshold[path.user];
        };
        if (counts[path.user] >= rules_.max_paths || noise.crowded()[path.user] > 0 ||
            worth(residue.split_energy) < kWorthSplitting)
            continue;
        const std::vector<int> group = with_neighbours(held, index);
        if (std::find_first_of(group.begin(), group.end(), replaced.begin(), replaced.end()) !=
            group.end())
            continue;
        std::vector<Path> halves(2, path);
        for (int axis = 0; axis < kAxes; ++axis) {
            halves[0].omega[axis] -= 0.3 * residue.split_direction[axis];
            halves[1].omega[axis] += 0.3 * residue.split_direction[axis];
        }
        const Fit local = held.fit().only(group);
        const Fit trial = refined(local, joined(halves, but_first(local)));
        if (worth(local.misfit() - trial.misfit()) > 1) {
            replaced = joined(replaced, group);
            added = joined(added, trial.paths());
            ++counts[path.user];
        }
    }
    return added.empty() ? std::nullopt : settled(held, joined(held.without(replaced), added));
}

} // namespace gr::multipath
