// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/search.h>

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

using Single = std::complex<float>;
using Map = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr std::size_t kMostCandidates = 64;
constexpr std::size_t kMostStrongBeams = 12;
/// Peaks further below the strongest are mostly its sidelobes, and wait for the next search.
constexpr float kDynamicRange = 0.01F;

Index wrap(Index i, Index size)
{
    return (i % size + size) % size;
}

/// A stretch of Doppler, searched with the leakage at its middle undone.
struct Band {
    double middle;
    Index first_bin, last_bin;
    Rows<float> turn;
    std::vector<float> kept; ///< The share of each user's energy that stays on used cells.
};

/// One user's pilots, whitened across its antennas.
struct Sender {
    Rows<float> conjugate; ///< [rank, cell]
    Rows<float> steering;  ///< [angle, rank]: unit rows that match the maps to a departure angle.
    std::vector<double> angles;
    Fft<float> doppler_fft, delay_fft;
};

/// Where the parabola through three logarithms peaks, and by what factor it tops the middle one.
std::pair<float, float> interpolate(float before, float middle, float after)
{
    const float least = 0.05F * middle;
    const float left = std::log(std::max(before, least) / middle);
    const float right = std::log(std::max(after, least) / middle);
    if (left + right > -1e-4F)
        return {0.0F, 1.0F};
    const float offset = 0.5F * (left - right) / (left + right);
    return {offset, std::exp(0.25F * (right - left) * offset)};
}

} // namespace

struct Searcher::Plan {
    struct Buffers {
        Rows<float> matched, dopplers, maps;
        Map power;
    };

    Plan(std::shared_ptr<const Model> model_, std::array<int, kAxes> least_points);
    Sender make_sender(const User& user, int least_angles) const;
    void make_bands();
    std::vector<Index> choose_beams(const std::vector<float>& energies, bool strong_only) const;
    void transform(const Single* beam, const Sender& sender, Index first_bin, Index rows,
                   Buffers& buffers) const;
    void collect(const Buffers& buffers, Index rows, const Sender& sender, Path path,
                 Index first_bin, float least, float weight, std::vector<Candidate>& found) const;
    std::vector<Candidate> strongest(std::vector<Candidate> found) const;

    std::shared_ptr<const Model> model;
    Index width, height;           ///< Of a plane.
    Index delays, dopplers, beams; ///< FFT lengths.
    Index stride;                  ///< Between the rows of the beam transform.
    Index row_len;                 ///< Between rows along delay; even, so that each is aligned.
    double delay_bin, doppler_bin, beam_bin;
    Fft<float> beam_fft;
    std::optional<Leakage<float>> leakage;
    std::vector<Sender> senders;
    std::vector<Band> bands;
};

Searcher::Plan::Plan(std::shared_ptr<const Model> model_, std::array<int, kAxes> least_points)
    : model(std::move(model_)), width(model->subcarriers().count), height(model->symbols().count),
      delays(fast_length(std::max<Index>(width, least_points[kDelay] / model->subcarriers().step))),
      dopplers(
          fast_length(std::max<Index>(height, least_points[kDoppler] / model->symbols().step))),
      beams(fast_length(std::max<Index>(model->array().size(), least_points[kArrival]))),
      stride((model->plane_size() + 3) / 4 * 4), row_len((delays + 3) / 4 * 4),
      delay_bin(2 * kPi / static_cast<double>(delays * model->subcarriers().step)),
      doppler_bin(2 * kPi / static_cast<double>(dopplers * model->symbols().step)),
      beam_bin(2 * kPi / static_cast<double>(beams)),
      beam_fft(Fft<float>::kForward, {beams, stride, stride}, {{stride}})
{
    if (model->ici())
        leakage.emplace(model->fft_len(), model->symbol_len(), model->subcarriers(),
                        model->symbols());
    for (const User& user : model->users())
        senders.push_back(make_sender(user, least_points[kDeparture]));
    make_bands();
}

Sender Searcher::Plan::make_sender(const User& user, int least_angles) const
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(user.gram);
    const Eigen::VectorXd& all = solver.eigenvalues();
    const Index rank = (all.array() > 1e-9 * all.maxCoeff()).count();
    const Eigen::VectorXd roots = all.tail(rank).cwiseSqrt();
    const Eigen::MatrixXcd basis = solver.eigenvectors().rightCols(rank);

    Matrix white(rank, user.pilots.cols());
    kernels::combine(roots.cwiseInverse().asDiagonal() * basis.transpose(), user.pilots.data(),
                     white.cols(), nullptr, white.data());

    const Range& range = user.ranges[kDeparture];
    const auto side = static_cast<Index>(std::ceil(least_angles * range.reach / (2 * kPi)));
    std::vector<double> angles;
    Rows<float> steering(2 * side + 1, rank);
    for (Index i = -side; i <= side; ++i) {
        angles.push_back(i ? range.reach * static_cast<double>(i) / static_cast<double>(side) : 0);
        const Vector weights =
            roots.asDiagonal() * (basis.adjoint() * user.array.response(angles.back()).transpose());
        steering.row(i + side) = weights.normalized().adjoint().cast<Single>();
    }
    const Index padded = (width + 3) / 4 * 4;
    return {white.conjugate().cast<Single>(), steering, angles,
            Fft<float>(Fft<float>::kForward, {dopplers, rank * padded, rank * row_len},
                       {{rank, padded, row_len}, {padded}}),
            Fft<float>(Fft<float>::kForward, {delays}, {{rank, row_len, row_len}})};
}

void Searcher::Plan::make_bands()
{
    double reach = 0;
    for (const User& user : model->users())
        reach = std::max(reach, user.ranges[kDoppler].reach);
    // A band of half a turn loses under 1 dB to the leakage that is left at its edges.
    const double period = 2 * kPi / model->symbols().step;
    const double widest = leakage ? std::min(kPi, period) : period;
    const int count = std::max(1, static_cast<int>(std::ceil(2 * reach / widest - 1e-9)));
    for (int i = 0; i < count; ++i) {
        const double half = reach / count, middle = -reach + (2 * i + 1) * half;
        Band band{middle,
                  std::lround((middle - half) / doppler_bin),
                  std::lround((middle + half) / doppler_bin),
                  {},
                  {}};
        band.last_bin = std::min(band.last_bin, band.first_bin + dopplers - 1);
        if (leakage)
            band.turn = leakage->turn(-middle);
        for (int user = 0; user < static_cast<int>(senders.size()); ++user) {
            // An angle at which no ordinary set of pilots has a null.
            const Path path{user, {0, middle, 0, 1}, {}};
            const double kept = model->plane(path).squaredNorm() / model->sent(path).squaredNorm();
            band.kept.push_back(static_cast<float>(kept > 0.05 ? kept : 0.05));
        }
        bands.push_back(std::move(band));
    }
}

std::vector<Index> Searcher::Plan::choose_beams(const std::vector<float>& energies,
                                                bool strong_only) const
{
    const double reach = model->users().front().ranges[kArrival].reach;
    std::vector<Index> chosen;
    for (Index beam = 0; beam < beams; ++beam)
        if (static_cast<double>(std::min(beam, beams - beam)) * beam_bin < reach + beam_bin / 2)
            chosen.push_back(beam);
    if (!strong_only)
        return chosen;

    const auto energy = [&](Index beam) {
        return energies[static_cast<std::size_t>(wrap(beam, beams))];
    };
    std::sort(chosen.begin(), chosen.end(),
              [&](Index a, Index b) { return energy(a) > energy(b); });
    const float quiet = energy(chosen[chosen.size() * 3 / 4]);
    const float loud = quiet * (1 + 5 / std::sqrt(static_cast<float>(model->used_cells())));
    std::vector<Index> strong;
    for (const Index beam : chosen)
        if (strong.size() < kMostStrongBeams && energy(beam) > loud &&
            energy(beam) >= std::max(energy(beam - 1), energy(beam + 1)))
            strong.push_back(beam);
    return strong;
}

void Searcher::Plan::transform(const Single* beam, const Sender& sender, Index first_bin,
                               Index rows, Buffers& buffers) const
{
    const Index rank = sender.conjugate.rows(), padded = (width + 3) / 4 * 4;
    if (buffers.matched.rows() != dopplers * rank) {
        // The padding is written here alone, and stays zero.
        buffers.matched.setZero(dopplers * rank, padded);
        buffers.dopplers.setZero(dopplers * rank, row_len);
        buffers.maps.resize(dopplers * rank, row_len);
        buffers.power.resize(dopplers, delays);
    }
    for (Index t = 0; t < height; ++t)
        for (Index v = 0; v < rank; ++v)
            kernels::multiply(beam + t * width, &sender.conjugate(v, t * width), width,
                              &buffers.matched(t * rank + v, 0));
    sender.doppler_fft(buffers.matched.data(), buffers.dopplers.data());
    for (Index row = 0; row < rows; ++row) {
        Single* maps = &buffers.maps(row * rank, 0);
        sender.delay_fft(&buffers.dopplers(wrap(first_bin + row, dopplers) * rank, 0), maps);
        kernels::power(maps, rank, row_len, delays, &buffers.power(row, 0));
    }
}

void Searcher::Plan::collect(const Buffers& buffers, Index rows, const Sender& sender, Path path,
                             Index first_bin, float least, float weight,
                             std::vector<Candidate>& found) const
{
    const Map& power = buffers.power;
    const float top = kernels::largest(power.data(), rows * delays);
    least = std::max(least, kDynamicRange * top);
    if (top <= least)
        return;

    const auto& ranges = model->user(path).ranges;
    const Index rank = sender.conjugate.rows();
    const bool cyclic = rows == dopplers;
    Eigen::VectorXcf column(rank);
    for (Index row = 0; row < rows; ++row) {
        if (kernels::largest(&power(row, 0), delays) <= least)
            continue;
        const Index above = row > 0 ? row - 1 : cyclic ? rows - 1 : row;
        const Index below = row + 1 < rows ? row + 1 : cyclic ? 0 : row;
        for (Index at = 0; at < delays; ++at) {
            const float here = power(row, at);
            if (here <= least)
                continue;
            const Index signed_at = at > delays / 2 ? at - delays : at;
            if (std::abs(static_cast<double>(signed_at)) > ranges[kDelay].reach / delay_bin + 0.5)
                continue;
            const Index step = ranges[kDelay].free() ? 1 : 0;
            const float left = power(row, wrap(at - step, delays));
            const float right = power(row, wrap(at + step, delays));
            if (here < std::max({left, right, power(above, at), power(below, at)}))
                continue;

            for (Index v = 0; v < rank; ++v)
                column[v] = buffers.maps(row * rank + v, at);
            Index angle = 0;
            const float coherent = sender.steering.lazyProduct(column).cwiseAbs2().maxCoeff(&angle);
            if (coherent <= least)
                continue;

            const auto along_delay = interpolate(left, here, right);
            const auto along_doppler = above == row || below == row
                                           ? std::pair(0.0F, 1.0F)
                                           : interpolate(power(above, at), here, power(below, at));
            path.omega[kDelay] = (static_cast<double>(signed_at) + along_delay.first) * delay_bin;
            path.omega[kDoppler] = std::clamp(
                (static_cast<double>(first_bin + row) + along_doppler.first) * doppler_bin,
                -ranges[kDoppler].limit, ranges[kDoppler].limit);
            path.omega[kDeparture] = sender.angles[static_cast<std::size_t>(angle)];
            found.push_back({path, coherent * along_delay.second * along_doppler.second * weight});
        }
    }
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
        const auto same = [&](const Candidate& other) {
            const auto near = [&](Axis axis, double distance) {
                const double apart = next.path.omega[axis] - other.path.omega[axis];
                return std::abs(std::remainder(apart, 2 * kPi)) < distance;
            };
            return other.path.user == next.path.user && near(kDelay, delay_bin) &&
                   near(kDoppler, doppler_bin) && near(kArrival, 1.5 * beam_bin);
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
    const Matrix left = residual.grid();
    model.check(left);
    if (query.users.size() != plan.senders.size())
        throw std::invalid_argument("the query needs one flag for each user");
    const double total = kernels::energy(left.data(), left.size());
    if (!(total > 0))
        return {};

    // Scaled so that a beam's energy is a share of the whole, whatever the grid's level.
    const Index antennas = model.array().size(), size = model.plane_size();
    const double scale = 1 / std::sqrt(total * static_cast<double>(antennas));
    Rows<float> grid = Rows<float>::Zero(plan.beams, plan.stride), beams(plan.beams, plan.stride);
    for (Index u = 0; u < antennas; ++u)
        kernels::narrow(&left(u, 0), scale, size, &grid(u, 0));
    plan.beam_fft(grid.data(), beams.data());
    std::vector<float> energies;
    for (Index beam = 0; beam < plan.beams; ++beam)
        energies.push_back(kernels::energy(&beams(beam, 0), size));

    std::vector<Candidate> found;
    Plan::Buffers buffers;
    Rows<float> samples;
    for (const Index beam : plan.choose_beams(energies, query.strong_only)) {
        const float energy = energies[static_cast<std::size_t>(beam)];
        const auto least =
            static_cast<float>(std::max(query.least_energy / total, query.least_share * energy));
        if (energy <= least)
            continue;
        if (plan.leakage)
            samples = plan.leakage->to_samples(&beams(beam, 0));
        for (const Band& band : plan.bands) {
            if (plan.leakage)
                plan.leakage->to_plane(samples, band.turn, &beams(beam, 0));
            for (std::size_t user = 0; user < plan.senders.size(); ++user) {
                const auto& ranges = model.users()[user].ranges;
                const Index edge = std::lround(ranges[kDoppler].reach / plan.doppler_bin);
                const Index first = std::max(band.first_bin, -edge);
                const Index rows = std::min(band.last_bin, edge) - first + 1;
                if (!query.users[user] || rows < 1)
                    continue;
                Path path;
                path.user = static_cast<int>(user);
                path.omega[kArrival] =
                    std::clamp(std::remainder(static_cast<double>(beam) * plan.beam_bin, 2 * kPi),
                               -ranges[kArrival].limit, ranges[kArrival].limit);
                plan.transform(&beams(beam, 0), plan.senders[user], first, rows, buffers);
                plan.collect(buffers, rows, plan.senders[user], path, first,
                             least * band.kept[user], 1 / band.kept[user], found);
            }
        }
    }
    found = plan.strongest(std::move(found));
    for (Candidate& candidate : found)
        candidate.energy *= total;
    return found;
}

} // namespace gr::multipath
