// SPDX-License-Identifier: GPL-3.0-or-later
// The outer loop of Joint.
#include "joint_parts.h"

#include <gnuradio/multipath/crowds.h>

#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// Refinement of all paths together while their number may still change, and the last one.
constexpr double kRoughTolerance = 0.3;
constexpr int kRoughSteps = 12, kLastSteps = 60;
/// Earlier paths that explain this much less than they did may have slipped in delay.
constexpr double kSlipped = 0.15;

/// The earlier paths, each user's shifted in delay if its strongest is no longer where it was: the
/// FFT window may have moved.
std::vector<Path> retimed(const Hypothesis& empty, const Hypothesis& earlier)
{
    std::vector<Path> paths = earlier.paths();
    const std::vector<double> energies = earlier.energies();
    for (int user = 0; user < static_cast<int>(empty.noise().crowded().size()); ++user) {
        const std::vector<int> own = earlier.own(user);
        if (own.empty())
            continue;
        const int strongest = *std::max_element(
            own.begin(), own.end(), [&](int a, int b) { return energies[a] < energies[b]; });
        const double shift = empty.residual().delay_slip(paths[strongest]);
        for (const int index : own)
            paths[index].omega[kDelay] += shift;
    }
    return paths;
}

} // namespace

Joint::Joint(std::shared_ptr<const Model> model, std::array<int, kAxes> search_points,
             std::shared_ptr<const Aliases> rivals, Rules rules)
    : model_(std::move(model)), rivals_(std::move(rivals)), searcher_(model_, search_points),
      rules_(std::move(rules))
{
    if (rules_.split_threshold.size() != model_->users().size())
        throw std::invalid_argument("the rules need a split threshold for each user");
    for (const User& user : model_->users())
        spent_ = std::max(spent_, user.spent());
}

Hypothesis Joint::run(const Noise& noise) const
{
    const Noise steady = noise.with_model(model_);
    return improved({steady.no_paths(), steady}, true);
}

Hypothesis Joint::strongest(const Noise& noise) const
{
    const Noise steady = noise.with_model(model_);
    const Hypothesis empty(steady.no_paths(), steady);
    const std::vector<Proposal> found = proposals(empty, rules_.threshold, true, 1);
    Better better = found.empty() ? std::nullopt : settled(empty, {found[0].path});
    return better ? std::move(*better) : leapt(empty).value_or(empty);
}

Hypothesis Joint::resume(const Noise& noise, const Hypothesis& earlier, bool thorough) const
{
    // A crowd's paths are held where they were found, and cannot follow anything.
    const auto& crowded = earlier.noise().crowded();
    if (std::any_of(crowded.begin(), crowded.end(), [](double energy) { return energy > 0; }))
        return run(noise);
    const Noise now = noise.with_model(earlier.noise().model());
    const Hypothesis empty(now.no_paths(), now);
    const double share_left = earlier.misfit() / earlier.noise().energy();
    Fit moved = empty.fit().with_paths_of(earlier.fit());
    if (moved.misfit() / now.energy() > share_left + kSlipped * (1 - share_left))
        moved = empty.fit().with_paths(retimed(empty, earlier));
    moved = moved.continued(rules_.tolerance, kRoughSteps);
    // Paths that have lost their hold would be mended slowly, and not always well.
    if (moved.misfit() / now.energy() > 2 * share_left && moved.noise_power() > 2 * now.least())
        return run(noise);
    Hypothesis held = pruned({moved, now});
    thorough |= held.size() < earlier.size() || held.size() == 0;
    return improved(std::move(held), thorough);
}

Hypothesis Joint::improved(Hypothesis held, bool thorough) const
{
    const std::size_t users = model_->users().size();
    // Each move lowers the misfit by a threshold; the count guards against a crawl.
    for (std::size_t move = 0; move < 4 * rules_.max_paths * users + 8; ++move) {
        std::vector<double> refused(users);
        // A rough run examines residues only where one round of paths has not sufficed.
        const bool examining = thorough && (rules_.split || move > 1);
        Better better = examining ? drifted(held) : std::nullopt;
        if (!better)
            better = grown(held, refused, true);
        if (!better && examining)
            better = split(held);
        if (!better && thorough)
            better = grown(held, refused, false);
        if (!better && thorough)
            better = leapt(held);

        if (better)
            held = std::move(*better);
        else if (examining)
            for (int i = 0; i < held.size(); ++i)
                refused[held.paths()[i].user] += if_clear(held, held.residues()[i].split_energy);
        const std::vector<double> crowds = crowds_forming(held, rules_.max_paths, refused);
        if (crowds != std::vector<double>(users))
            return run(held.noise().with_crowds(crowds));
        if (!better)
            break;
        thorough = true;
    }
    if (held.fit().promise() <= rules_.tolerance)
        return held;
    return {held.fit().continued(rules_.tolerance, kLastSteps), held.noise()};
}

/// Well enough to count the paths by.
Hypothesis Joint::refined(const Hypothesis& held, std::vector<Path> paths) const
{
    const double tolerance = std::max(kRoughTolerance, rules_.tolerance);
    return {held.fit().refined(std::move(paths), tolerance, kRoughSteps), held.noise()};
}

Fit Joint::refined(const Fit& local, std::vector<Path> paths) const
{
    return local.refined(std::move(paths), rules_.tolerance, rules_.steps);
}

/// The paths refined and pruned, if that explains clearly more than what is held.
Joint::Better Joint::settled(const Hypothesis& held, std::vector<Path> paths) const
{
    Hypothesis trial = pruned(relocated(refined(held, std::move(paths))));
    const auto& bars = rules_.split_threshold;
    if (trial.significance(held.misfit() - trial.misfit()) >
        *std::min_element(bars.begin(), bars.end()))
        return trial;
    return std::nullopt;
}

double Joint::if_clear(const Hypothesis& held, double energy) const
{
    return held.significance(energy) > 3 * rules_.threshold ? energy : 0;
}

} // namespace gr::multipath
