// SPDX-License-Identifier: GPL-3.0-or-later
#include "shelf.h"
#include "surveyor.h"

#include <gnuradio/multipath/kernels.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

using kernels::kGroup;

constexpr std::size_t kMostCandidates = 64;
constexpr std::size_t kMostStrongBeams = 2 * kGroup;
/// Peaks further below the strongest are mostly its sidelobes, and wait for the next search.
constexpr float kDynamicRange = 0.01F;

Fourier make_beams(const Model& model, int least_points)
{
    const double span = 2 * model.users().front().ranges[kArrival].reach;
    const Index points = points_in(span, least_points);
    // In a narrow band, the beams that fill a group come free.
    const bool fill = span > 0 && model.subcarriers().count <= kMostGrouped;
    return {model.array().size(), 1, span, fill ? padded(points) : points};
}

} // namespace

struct Searcher::Plan {
    struct Buffers {
        Rows<float> grid, beams;
        std::vector<Surveyor::Buffers> surveyors;
    };

    Plan(std::shared_ptr<const Model> model_, std::array<int, kAxes> least_points);
    std::unique_ptr<Buffers> borrow() const;
    std::vector<Index> choose_beams(const std::vector<float>& energies, bool strong_only) const;
    std::vector<Candidate> strongest(std::vector<Candidate> found) const;

    std::shared_ptr<const Model> model;
    Fourier beams;
    std::vector<Surveyor> surveyors;
    std::vector<std::size_t> surveyor_of; ///< By user.
    mutable Shelf<Buffers> idle{busy_threads(), 0};
};

Searcher::Plan::Plan(std::shared_ptr<const Model> model_, std::array<int, kAxes> least_points)
    : model(std::move(model_)), beams(make_beams(*model, least_points[kArrival]))
{
    const auto reaches = [&](int user) {
        const auto& ranges = model->users()[user].ranges;
        return std::tuple(ranges[kDelay].reach, ranges[kDoppler].reach, ranges[kDoppler].period);
    };
    std::vector<std::vector<int>> families;
    for (int user = 0; user < static_cast<int>(model->users().size()); ++user) {
        const std::size_t at =
            std::find_if(families.begin(), families.end(),
                         [&](const auto& each) { return reaches(each[0]) == reaches(user); }) -
            families.begin();
        families.resize(std::max(families.size(), at + 1));
        families[at].push_back(user);
        surveyor_of.push_back(at);
    }
    for (const std::vector<int>& users : families)
        surveyors.emplace_back(model, users, least_points);
}

std::unique_ptr<Searcher::Plan::Buffers> Searcher::Plan::borrow() const
{
    if (auto kept = idle.take(0))
        return kept;
    auto buffers = std::make_unique<Buffers>();
    // Rows a power of two apart would compete for the same lines of the cache.
    const Index stride = padded(model->plane_size()) | kGroup;
    buffers->grid.setZero(model->array().size(), stride);
    buffers->beams.setZero(beams.points(), stride);
    for (const Surveyor& surveyor : surveyors)
        buffers->surveyors.push_back(surveyor.make_buffers());
    return buffers;
}

/// Strongest first.
std::vector<Index> Searcher::Plan::choose_beams(const std::vector<float>& energies,
                                                bool strong_only) const
{
    std::vector<Index> chosen(energies.size());
    std::iota(chosen.begin(), chosen.end(), 0);
    std::stable_sort(chosen.begin(), chosen.end(),
                     [&](Index a, Index b) { return energies[a] > energies[b]; });
    if (!strong_only)
        return chosen;

    const Index count = beams.points();
    const bool cyclic = count * beams.spacing() > 2 * kPi - 1e-9;
    const auto energy = [&](Index beam) {
        return energies[cyclic ? (beam + count) % count : std::clamp<Index>(beam, 0, count - 1)];
    };
    const float quiet = energy(chosen[chosen.size() * 3 / 4]);
    const float loud = quiet * (1 + 5 / std::sqrt(static_cast<float>(model->used_cells())));
    std::vector<Index> strong;
    for (const Index beam : chosen) {
        // A second group is not begun for what may be the strongest beam's sidelobes.
        if (strong.size() == kMostStrongBeams || energy(beam) <= loud ||
            (strong.size() == kGroup && energy(beam) - quiet < kBeamRange * energy(chosen[0])))
            break;
        if (count <= kGroup || energy(beam) >= std::max(energy(beam - 1), energy(beam + 1)))
            strong.push_back(beam);
    }
    return strong;
}

/// The strongest peaks, each once although neighbouring beams and bands saw it too.
std::vector<Candidate> Searcher::Plan::strongest(std::vector<Candidate> found) const
{
    std::stable_sort(found.begin(), found.end(),
                     [](const Candidate& a, const Candidate& b) { return a.energy > b.energy; });
    std::vector<Candidate> kept;
    for (const Candidate& next : found) {
        if (kept.size() == kMostCandidates || next.energy < kDynamicRange * found.front().energy)
            break;
        const Surveyor& surveyor = surveyors[surveyor_of[next.path.user]];
        const auto same = [&](const Candidate& other) {
            const auto near = [&](Axis axis, double distance) {
                const double apart = next.path.omega[axis] - other.path.omega[axis];
                return std::abs(apart - 2 * kPi * std::rint(apart / (2 * kPi))) <= distance;
            };
            if (other.path.user != next.path.user || !near(kDelay, surveyor.spacing(kDelay)) ||
                !near(kDoppler, surveyor.spacing(kDoppler)))
                return false;
            return near(kArrival, 1.5 * beams.spacing()) || next.energy < kBeamRange * other.energy;
        };
        if (std::none_of(kept.begin(), kept.end(), same))
            kept.push_back(next);
    }
    return kept;
}

Searcher::Searcher(std::shared_ptr<const Model> model, std::array<int, kAxes> least_points)
    : plan_(std::make_unique<Plan>(std::move(model), least_points))
{
}

Searcher::~Searcher() = default;

std::vector<Candidate> Searcher::search(const Residual& residual, const Query& query) const
{
    const Plan& plan = *plan_;
    const Model& model = *plan.model;
    if (query.users.size() != model.users().size())
        throw std::invalid_argument("the query needs one flag for each user");
    const std::shared_ptr<const Matrix> left = residual.grid();
    model.check(*left);
    const double total = kernels::energy(left->data(), left->size());
    if (!(total > 0))
        return {};

    // Scaled so that a beam's energy is a share of the whole, whatever the grid's level.
    auto buffers = plan.borrow();
    const Index antennas = model.array().size(), size = model.plane_size();
    const double scale = 1 / std::sqrt(total * static_cast<double>(antennas));
    for (Index u = 0; u < antennas; ++u)
        kernels::narrow(&(*left)(u, 0), scale, size, &buffers->grid(u, 0));
    const Index stride = buffers->grid.cols();
    plan.beams(buffers->grid.data(), stride, padded(size), buffers->beams.data(), stride);
    std::vector<float> energies;
    for (Index beam = 0; beam < plan.beams.points(); ++beam)
        energies.push_back(kernels::energy(&buffers->beams(beam, 0), size));

    std::vector<Candidate> found;
    double floor = query.least_energy / total;
    const std::vector<Index> chosen = plan.choose_beams(energies, query.strong_only);
    for (auto next = chosen.begin(); next != chosen.end();) {
        std::vector<Beam> group;
        for (; next != chosen.end() && group.size() < kGroup; ++next)
            if (const double least = std::max(floor, query.least_share * energies[*next]);
                energies[*next] > least)
                group.push_back({&buffers->beams(*next, 0), plan.beams.frequency(*next),
                                 static_cast<float>(least)});
        std::vector<std::vector<Candidate>> peaks(group.size());
        for (std::size_t i = 0; i < plan.surveyors.size(); ++i)
            plan.surveyors[i].survey(group.data(), static_cast<Index>(group.size()), query.users,
                                     buffers->surveyors[i], peaks);
        for (std::size_t i = 0; i < group.size(); ++i)
            for (const Candidate& peak : peaks[i])
                if (peak.energy > kBeamRange * group[i].top) {
                    found.push_back(peak);
                    floor = std::max(floor, kDynamicRange * peak.energy);
                }
    }
    plan.idle.keep(std::move(buffers), 0);
    found = plan.strongest(std::move(found));
    for (Candidate& candidate : found)
        candidate.energy *= total;
    return found;
}

} // namespace gr::multipath
