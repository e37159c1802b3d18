// SPDX-License-Identifier: GPL-3.0-or-later
// The moves of Joint that drop, merge or correct paths.
#include "joint_parts.h"

#include <gnuradio/multipath/model_error.h>

namespace gr::multipath
{
namespace
{

/// The significance that shows a difference between two sample clocks.
constexpr double kDriftOdds = 10;
/// The significance that a path may lack after rough refinement.
constexpr double kRoughLoss = 1;
/// The RMS phase within which two paths may be one although they are orthogonal: along an axis of
/// two elements, any two span all that is there.
constexpr double kSpanning = 1.7;

/// The other paths that may, with this one, stand for a single path.
std::vector<int> partners(const Hypothesis& held, int index)
{
    const Path& path = held.paths()[index];
    const auto& ranges = held.noise().model()->user(path).ranges;
    // A crowd's paths hardly move, so only those that overlap can stand in for each other.
    const double spanning = held.noise().crowded()[path.user] > 0 ? 0 : kSpanning;
    std::vector<int> found;
    for (int other = 0; other < held.size(); ++other)
        if (other != index && (held.coherence()(index, other) > kClose ||
                               phase_apart(ranges, path, held.paths()[other]) < spanning))
            found.push_back(other);
    return found;
}

} // namespace

/// With the users' sample clocks drifting, where their paths' residue clearly says so.
Joint::Better Joint::drifted(const Hypothesis& held) const
{
    const std::vector<double>& before = held.noise().model()->drifts();
    std::vector<double> drifts = before;
    for (int user = 0; user < static_cast<int>(drifts.size()); ++user) {
        double slope = 0, curvature = 0, by_splitting = 0, excess = 0;
        for (const int index : held.own(user)) {
            const Residue& residue = held.residues()[index];
            slope += residue.drift_slope;
            curvature += residue.drift_curvature;
            by_splitting = std::max(by_splitting, residue.split_energy);
            excess = std::max(excess, held.excess(index));
        }
        if (curvature <= 0)
            continue;
        const double step = slope / curvature, energy = slope * step;
        if (energy > by_splitting && std::abs(drifts[user] + step) < rules_.most_drift &&
            held.significance(energy) > kDriftOdds * excess)
            drifts[user] += step;
    }
    if (drifts == before)
        return std::nullopt;
    const Noise noise = held.noise().with_model(
        std::make_shared<Model>(model_->drifting(drifts, rules_.middle_symbol)));
    Hypothesis trial = refined({noise.no_paths(), noise}, held.paths());
    if (held.significance(held.misfit() - trial.misfit()) > kDriftOdds / 2)
        return pruned(std::move(trial));
    return std::nullopt;
}

/// With each path at its best look-alike; at the one nearest zero, if noise hides which.
Hypothesis Joint::relocated(Hypothesis held) const
{
    if (!rivals_)
        return held;
    std::vector<Path> paths = held.paths();
    bool moved = false;
    for (int index = 0; index < held.size(); ++index) {
        std::vector<Fit> trials{held.fit().only({index})};
        double least = trials[0].misfit();
        for (const Candidate& rival : rivals_->rivals(paths[index])) {
            trials.push_back(refined(trials[0], {rival.path}));
            least = std::min(least, trials.back().misfit());
        }
        const int best = ranked(static_cast<int>(trials.size()), [&](int i) {
            return std::pair(trials[i].misfit() > least + 2 * held.fit().noise_power(),
                             rivals_->distance(trials[i].paths()[0]));
        })[0];
        if (best > 0) {
            paths[index] = trials[best].paths()[0];
            moved = true;
        }
    }
    return moved ? refined(held, std::move(paths)) : std::move(held);
}

/// Without the paths that the data does not support.
Hypothesis Joint::pruned(Hypothesis held) const
{
    while (held.size() > 0) {
        std::vector<int> doomed = unsupported(held);
        if (held.fit().promise() > rules_.tolerance && nearly_passing(held, doomed)) {
            held = {held.fit().continued(rules_.tolerance, rules_.steps), held.noise()};
            doomed = unsupported(held);
        }
        const auto paths = doomed.empty() ? merged(held) : held.without(doomed);
        if (!paths)
            break;
        held = refined(held, *paths);
    }
    return held;
}

/// Whether one of the paths is so near its threshold that rough refinement may have failed it.
bool Joint::nearly_passing(const Hypothesis& held, const std::vector<int>& indices) const
{
    return std::any_of(indices.begin(), indices.end(), [&](int index) {
        const double lack = rules_.threshold - held.significance(held.fit().own_energies()[index]);
        return lack > 0 && lack < kRoughLoss;
    });
}

/// The weakest paths, that fail their threshold or are past the limit.
std::vector<int> Joint::unsupported(const Hypothesis& held) const
{
    const Eigen::VectorXd energies = held.fit().own_energies();
    std::vector<int> counts = held.counts(), doomed;
    for (const int index : ranked(held.size(), [&](int i) { return energies[i]; })) {
        // A path may need only its neighbour gone to stand.
        if (std::any_of(doomed.begin(), doomed.end(),
                        [&](int other) { return held.coherence()(index, other) >= kCoupled; }))
            continue;
        const int user = held.paths()[index].user;
        const double bar = held.close(index) ? rules_.split_threshold[user] : rules_.threshold;
        const double energy = energies[index];
        if (counts[user] > rules_.max_paths || held.falls_short(index, energy, bar) ||
            energy < held.floor(index, energy)) {
            doomed.push_back(index);
            --counts[user];
        }
    }
    return doomed;
}

/// The paths less one that its neighbours can replace by moving, if there is such a one.
std::optional<std::vector<Path>> Joint::merged(const Hypothesis& held) const
{
    std::vector<int> suspects;
    for (int index = 0; index < held.size(); ++index)
        if (!partners(held, index).empty())
            suspects.push_back(index);
    // What dropping a path would cost if the likelihood were a parabola.
    const auto cost = [&](int index) {
        return std::norm(held.paths()[index].gain) /
               (held.precision().gain_variance[index] + 1e-300);
    };
    std::stable_sort(suspects.begin(), suspects.end(),
                     [&](int a, int b) { return cost(a) < cost(b); });
    for (const int index : suspects) {
        const auto dispensable = [&](double energy) {
            const double bar = rules_.split_threshold[held.paths()[index].user];
            return held.falls_short(index, energy, bar) || energy < held.floor(index, energy);
        };
        if (!dispensable(cost(index) / 3))
            continue;
        std::vector<int> group = with_neighbours(held, index);
        for (const int other : partners(held, index))
            if (std::find(group.begin(), group.end(), other) == group.end())
                group.push_back(other);
        const Fit local = held.fit().only(group);
        const Fit trial = refined(local, but_first(local));
        if (dispensable(trial.misfit() - local.misfit()))
            return joined(held.without(group), trial.paths());
    }
    return std::nullopt;
}

} // namespace gr::multipath
