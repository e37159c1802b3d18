// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/search.h>

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <mutex>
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
/// The same within one beam, where a path's sidelobes and its crosstalk with other pilots lie.
constexpr float kBeamRange = 0.08F;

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
    Index first_lane, rank;
    Rows<float> steering; ///< [rank, angle]: unit columns that match the maps to a departure angle.
    std::vector<double> angles;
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

Index padded(Index count)
{
    return (count + 7) / 8 * 8;
}

} // namespace

/// Each whitened transmit antenna of each user is a lane. Arrays are [symbol or Doppler, lane,
/// subcarrier or delay], so that the transform along symbols runs on whole rows at once.
struct Searcher::Plan {
    /// Kept from search to search. Padding is written once, and stays zero.
    struct Buffers {
        Matrix left;
        Rows<float> grid, beams, unleaked, samples, matched, dopplers, maps;
        Map power;
    };

    Plan(std::shared_ptr<const Model> model_, std::array<int, kAxes> least_points);
    Index make_senders(int least_angles);
    void make_bands();
    std::unique_ptr<Buffers> borrow() const;
    void give_back(std::unique_ptr<Buffers> buffers) const;
    std::vector<Index> choose_beams(const std::vector<float>& energies, bool strong_only) const;
    void transform(const Single* beam, const Band& band, Buffers& buffers) const;
    void collect(Buffers& buffers, const Band& band, Path path, float least,
                 std::vector<Candidate>& found) const;
    std::vector<Candidate> strongest(std::vector<Candidate> found) const;

    std::shared_ptr<const Model> model;
    Index width, height;           ///< Of a plane.
    Index delays, dopplers, beams; ///< FFT lengths.
    Index stride;                  ///< Between the rows of the beam transform.
    double delay_bin, doppler_bin, beam_bin;
    std::vector<Sender> senders;
    Rows<float> conjugate; ///< [symbol and lane, subcarrier]
    Index lanes;
    Fft<float> beam_fft, doppler_fft, delay_fft;
    std::optional<Leakage<float>> leakage;
    std::vector<Band> bands;
    mutable std::mutex lock;
    mutable std::vector<std::unique_ptr<Buffers>> idle;
};

Searcher::Plan::Plan(std::shared_ptr<const Model> model_, std::array<int, kAxes> least_points)
    : model(std::move(model_)), width(model->subcarriers().count), height(model->symbols().count),
      delays(fast_length(std::max<Index>(width, least_points[kDelay] / model->subcarriers().step))),
      dopplers(
          fast_length(std::max<Index>(height, least_points[kDoppler] / model->symbols().step))),
      beams(fast_length(std::max<Index>(model->array().size(), least_points[kArrival]))),
      stride(padded(model->plane_size() + 8) | 8),
      delay_bin(2 * kPi / static_cast<double>(delays * model->subcarriers().step)),
      doppler_bin(2 * kPi / static_cast<double>(dopplers * model->symbols().step)),
      beam_bin(2 * kPi / static_cast<double>(beams)), lanes(make_senders(least_points[kDeparture])),
      beam_fft(Fft<float>::kForward, {beams, stride, stride}, {{stride}}),
      doppler_fft(Fft<float>::kForward,
                  {dopplers, conjugate.cols() * lanes + 8, padded(delays) * lanes + 8},
                  {{lanes, conjugate.cols(), padded(delays)}, {conjugate.cols()}}),
      delay_fft(Fft<float>::kForward, {delays}, {{lanes, padded(delays), padded(delays)}})
{
    if (model->ici())
        leakage.emplace(model->fft_len(), model->symbol_len(), model->subcarriers(),
                        model->symbols());
    make_bands();
}

/// Returns the number of lanes.
Index Searcher::Plan::make_senders(int least_angles)
{
    std::vector<Rows<float>> whitened;
    Index count = 0;
    for (const User& user : model->users()) {
        const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(user.gram);
        const Eigen::VectorXd& all = solver.eigenvalues();
        const Index rank = (all.array() > 1e-9 * all.maxCoeff()).count();
        const Eigen::VectorXd roots = all.tail(rank).cwiseSqrt();
        const Eigen::MatrixXcd basis = solver.eigenvectors().rightCols(rank);
        Matrix white(rank, user.pilots.cols());
        kernels::combine(roots.cwiseInverse().asDiagonal() * basis.transpose(), user.pilots.data(),
                         white.cols(), nullptr, white.data());
        whitened.emplace_back(white.conjugate().cast<Single>());

        const double reach = user.ranges[kDeparture].reach;
        const auto side = static_cast<Index>(std::ceil(least_angles * reach / (2 * kPi)));
        Sender sender{count, rank, Rows<float>(rank, 2 * side + 1), {}};
        for (Index i = -side; i <= side; ++i) {
            const double angle = i ? reach * static_cast<double>(i) / static_cast<double>(side) : 0;
            const Vector weights =
                roots.asDiagonal() * (basis.adjoint() * user.array.response(angle).transpose());
            sender.steering.col(i + side) = weights.normalized().conjugate().cast<Single>();
            sender.angles.push_back(angle);
        }
        senders.push_back(std::move(sender));
        count += rank;
    }
    conjugate.setZero(height * count, padded(width));
    for (std::size_t user = 0; user < senders.size(); ++user)
        for (Index t = 0; t < height; ++t)
            conjugate.block(t * count + senders[user].first_lane, 0, senders[user].rank, width) =
                whitened[user].middleCols(t * width, width);
    return count;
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

std::unique_ptr<Searcher::Plan::Buffers> Searcher::Plan::borrow() const
{
    if (const std::lock_guard<std::mutex> guard(lock); !idle.empty()) {
        auto buffers = std::move(idle.back());
        idle.pop_back();
        return buffers;
    }
    auto buffers = std::make_unique<Buffers>();
    buffers->grid.setZero(beams, stride);
    buffers->beams.setZero(beams, stride);
    buffers->unleaked.setZero(1, stride);
    // Rows a power of two apart would compete for the same lines of the cache.
    buffers->matched.setZero(dopplers, conjugate.cols() * lanes + 8);
    buffers->dopplers.setZero(dopplers, padded(delays) * lanes + 8);
    buffers->maps.setZero(dopplers, padded(delays) * lanes);
    buffers->power.setZero(dopplers * static_cast<Index>(senders.size()), padded(delays));
    return buffers;
}

void Searcher::Plan::give_back(std::unique_ptr<Buffers> buffers) const
{
    const std::lock_guard<std::mutex> guard(lock);
    idle.push_back(std::move(buffers));
}

std::vector<Index> Searcher::Plan::choose_beams(const std::vector<float>& energies,
                                                bool strong_only) const
{
    const double reach = model->users().front().ranges[kArrival].reach;
    std::vector<Index> chosen;
    for (Index beam = 0; beam < beams; ++beam)
        if (static_cast<double>(std::min(beam, beams - beam)) * beam_bin < reach + beam_bin / 2)
            chosen.push_back(beam);
    const auto energy = [&](Index beam) {
        return energies[static_cast<std::size_t>(wrap(beam, beams))];
    };
    std::sort(chosen.begin(), chosen.end(),
              [&](Index a, Index b) { return energy(a) > energy(b); });
    if (!strong_only)
        return chosen;

    const float quiet = energy(chosen[chosen.size() * 3 / 4]);
    const float loud = quiet * (1 + 5 / std::sqrt(static_cast<float>(model->used_cells())));
    std::vector<Index> strong;
    for (const Index beam : chosen)
        if (strong.size() < kMostStrongBeams && energy(beam) > loud &&
            energy(beam) >= std::max(energy(beam - 1), energy(beam + 1)))
            strong.push_back(beam);
    return strong;
}

/// Fills the band's rows of the maps and of each user's power. Reads past the beam's end.
void Searcher::Plan::transform(const Single* beam, const Band& band, Buffers& buffers) const
{
    const Index wide = conjugate.cols(), row_len = padded(delays);
    for (Index t = 0; t < height; ++t)
        kernels::multiply_rows(beam + t * width, &conjugate(t * lanes, 0), lanes, wide,
                               &buffers.matched(t, 0));
    doppler_fft(buffers.matched.data(), buffers.dopplers.data());
    for (Index row = 0; row <= band.last_bin - band.first_bin; ++row) {
        delay_fft(&buffers.dopplers(wrap(band.first_bin + row, dopplers), 0),
                  &buffers.maps(row, 0));
        Index at = row;
        for (const Sender& sender : senders) {
            kernels::power(&buffers.maps(row, sender.first_lane * row_len), sender.rank, row_len,
                           row_len, &buffers.power(at, 0));
            at += dopplers;
        }
    }
}

void Searcher::Plan::collect(Buffers& buffers, const Band& band, Path path, float least,
                             std::vector<Candidate>& found) const
{
    const auto user = static_cast<std::size_t>(path.user);
    const Sender& sender = senders[user];
    const auto& ranges = model->user(path).ranges;
    const Index rows = band.last_bin - band.first_bin + 1, row_len = padded(delays);
    const auto power = buffers.power.middleRows(path.user * dopplers, rows);
    least *= band.kept[user];

    const bool cyclic = rows == dopplers;
    const Index edge = std::lround(ranges[kDoppler].reach / doppler_bin);
    const Index step = ranges[kDelay].free() ? 1 : 0;
    std::vector<int> places;
    kernels::above(power.data(), power.size(), least, places);
    for (const Index place : places) {
        const Index row = place / row_len, at = place % row_len;
        const Index signed_at = at > delays / 2 ? at - delays : at;
        if (std::abs(band.first_bin + row) > edge ||
            std::abs(static_cast<double>(signed_at)) > ranges[kDelay].reach / delay_bin + 0.5)
            continue;
        const Index above = row > 0 ? row - 1 : cyclic ? rows - 1 : row;
        const Index below = row + 1 < rows ? row + 1 : cyclic ? 0 : row;
        const float here = power(row, at), left = power(row, at >= step ? at - step : delays - 1);
        const float right = power(row, at + step < delays ? at + step : 0);
        if (here < std::max({left, right, power(above, at), power(below, at)}))
            continue;

        Index angle = 0;
        const float coherent = kernels::best_column(
            &buffers.maps(row, sender.first_lane * row_len + at), row_len, sender.steering, angle);
        if (coherent <= least)
            continue;
        const auto along_delay = interpolate(left, here, right);
        const auto along_doppler = above == row || below == row
                                       ? std::pair(0.0F, 1.0F)
                                       : interpolate(power(above, at), here, power(below, at));
        path.omega[kDelay] = (static_cast<double>(signed_at) + along_delay.first) * delay_bin;
        path.omega[kDoppler] = std::clamp(
            (static_cast<double>(band.first_bin + row) + along_doppler.first) * doppler_bin,
            -ranges[kDoppler].limit, ranges[kDoppler].limit);
        path.omega[kDeparture] = sender.angles[static_cast<std::size_t>(angle)];
        found.push_back(
            {path, coherent * along_delay.second * along_doppler.second / band.kept[user]});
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
                return std::abs(apart - 2 * kPi * std::round(apart / (2 * kPi))) < distance;
            };
            if (other.path.user != next.path.user || !near(kDelay, delay_bin) ||
                !near(kDoppler, doppler_bin))
                return false;
            return near(kArrival, 1.5 * beam_bin) || next.energy < kBeamRange * other.energy;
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
    if (query.users.size() != plan.senders.size())
        throw std::invalid_argument("the query needs one flag for each user");
    auto held = plan.borrow();
    Plan::Buffers& buffers = *held;
    residual.write(buffers.left);
    model.check(buffers.left);
    const double total = kernels::energy(buffers.left.data(), buffers.left.size());
    if (!(total > 0))
        return {};

    // Scaled so that a beam's energy is a share of the whole, whatever the grid's level.
    const Index antennas = model.array().size(), size = model.plane_size();
    const double scale = 1 / std::sqrt(total * static_cast<double>(antennas));
    for (Index u = 0; u < antennas; ++u)
        kernels::narrow(&buffers.left(u, 0), scale, size, &buffers.grid(u, 0));
    plan.beam_fft(buffers.grid.data(), buffers.beams.data());
    std::vector<float> energies;
    for (Index beam = 0; beam < plan.beams; ++beam)
        energies.push_back(kernels::energy(&buffers.beams(beam, 0), size));

    std::vector<Candidate> found;
    double floor = query.least_energy / total;
    for (const Index beam : plan.choose_beams(energies, query.strong_only)) {
        const float energy = energies[static_cast<std::size_t>(beam)];
        const auto least = static_cast<float>(std::max(floor, query.least_share * energy));
        if (energy <= least)
            continue;
        const std::size_t known = found.size();
        const Single* plane = &buffers.beams(beam, 0);
        if (plan.leakage) {
            buffers.samples = plan.leakage->to_samples(plane);
            plane = buffers.unleaked.data();
        }
        for (const Band& band : plan.bands) {
            if (plan.leakage)
                plan.leakage->to_plane(buffers.samples, band.turn, buffers.unleaked.data());
            plan.transform(plane, band, buffers);
            const Index values = (band.last_bin - band.first_bin + 1) * buffers.power.cols();
            float top = 0;
            for (std::size_t user = 0; user < plan.senders.size(); ++user)
                if (const auto row = static_cast<Index>(user) * plan.dopplers; query.users[user])
                    top = std::max(top, kernels::largest(&buffers.power(row, 0), values));
            for (std::size_t user = 0; user < plan.senders.size(); ++user) {
                const double limit = model.users()[user].ranges[kArrival].limit;
                Path path;
                path.user = static_cast<int>(user);
                path.omega[kArrival] =
                    std::clamp(std::remainder(static_cast<double>(beam) * plan.beam_bin, 2 * kPi),
                               -limit, limit);
                if (query.users[user])
                    plan.collect(buffers, band, path, std::max(least, kBeamRange * top), found);
            }
        }
        for (std::size_t i = known; i < found.size(); ++i)
            floor = std::max(floor, 0.7 * kDynamicRange * found[i].energy);
    }
    plan.give_back(std::move(held));
    found = plan.strongest(std::move(found));
    for (Candidate& candidate : found)
        candidate.energy *= total;
    return found;
}

} // namespace gr::multipath
