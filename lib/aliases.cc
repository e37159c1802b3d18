// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/aliases.h>
#include <gnuradio/multipath/fit.h>

#include <algorithm>

namespace gr::multipath
{
namespace
{

/// The share of a path's energy that a rival must explain.
constexpr double kRival = 0.5;

} // namespace

Aliases::Aliases(std::shared_ptr<const Model> model, std::shared_ptr<const Model> single,
                 std::array<int, kAxes> points, double delay_centre)
    : model_(std::move(model)), single_(std::move(single)),
      searcher_(single_, {points[kDelay], points[kDoppler], 1, points[kDeparture]}),
      delay_centre_(delay_centre)
{
}

Path Aliases::wrapped(Path path) const
{
    for (const Axis axis : {kDelay, kDoppler, kArrival, kDeparture}) {
        const Range& range = model_->user(path).ranges[axis];
        const double off_centre = path.omega[axis] - (axis == kDelay ? delay_centre_ : 0);
        if (range.free() && !(axis == kDoppler && model_->ici()))
            path.omega[axis] -= range.period * std::nearbyint(off_centre / range.period);
    }
    return path;
}

std::tuple<long, long, int> Aliases::distance(const Path& path) const
{
    const auto omega = wrapped(path).omega;
    const double plane = std::hypot(omega[kDelay] - delay_centre_, omega[kDoppler]);
    return {std::lround(1000 * plane), std::lround(1000 * std::abs(omega[kDeparture])), path.user};
}

std::vector<Candidate> Aliases::rivals(const Path& path) const
{
    const auto signature = std::make_shared<Matrix>(single_->plane(path).transpose());
    const double energy = signature->squaredNorm();
    const Fit fit(single_, signature, energy,
                  {1e-4 * energy, 0, std::numeric_limits<double>::infinity(), {}});
    const Query query{std::vector<bool>(single_->users().size(), true), 0, 0.4 * kRival, false};
    std::vector<Candidate> found;
    for (const Candidate& candidate : searcher_.search(fit.residual(), query)) {
        if (candidate.energy < 0.7 * kRival * energy || on_one_peak(candidate.path, path))
            continue;
        const Fit best = fit.refined({candidate.path}, 0.01, 10);
        Candidate rival{{candidate.path.user, best.paths()[0].omega, {}},
                        1 - best.misfit() / energy};
        rival.path.omega[kArrival] = path.omega[kArrival];
        const auto same = [&](const Candidate& other) {
            return on_one_peak(rival.path, other.path);
        };
        if (rival.energy > kRival && !same({path}) &&
            std::none_of(found.begin(), found.end(), same))
            found.push_back(rival);
    }
    return found;
}

bool Aliases::on_one_peak(const Path& one, const Path& other) const
{
    for (const Axis axis : {kDelay, kDoppler, kDeparture}) {
        const Range& range = model_->user(one).ranges[axis];
        double apart = one.omega[axis] - other.omega[axis];
        if (!(axis == kDoppler && model_->ici()))
            apart = std::remainder(apart, range.period);
        if (std::abs(apart) * range.spread > 1)
            return false;
    }
    return one.user == other.user;
}

} // namespace gr::multipath
