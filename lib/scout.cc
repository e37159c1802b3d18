// SPDX-License-Identifier: GPL-3.0-or-later
#include "parallel.h"

#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/scout.h>

#include <algorithm>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// Samples by which a rough arrival may lie outside the prefix without harm.
constexpr double kSlack = 0.5;
/// The least ratio between the shares that are explained of a frame's two halves.
constexpr double kEven = 0.25;
/// A lone symbol's prefix reaches into the symbol before it, and paths can explain some of that.
/// So where a half is one symbol and has this much less explained energy, its share must be closer.
constexpr double kMuchFainter = 0.1, kNearlyEven = 0.7;
/// In a faint frame noise alone makes the halves differ; by this many deviations, at most.
constexpr double kByChance = 3.5;

Eigen::Matrix2Xd halves(const User& user, Index width)
{
    const Eigen::RowVectorXd sent =
        (user.pilots.cwiseAbs2().colwise().sum().array() > 0).cast<double>();
    std::vector<Index> starts;
    for (Index start = 0; start < sent.size(); start += width)
        if (sent.segment(start, width).any())
            starts.push_back(start);
    if (starts.size() < 2)
        return {};
    const Index early = starts[starts.size() / 2], late = sent.size() - early;
    Eigen::Matrix2Xd out = Eigen::Matrix2Xd::Zero(2, sent.size());
    out.row(0).head(early) = sent.head(early);
    out.row(1).tail(late) = sent.tail(late);
    return out;
}

} // namespace

Scout::Scout(std::shared_ptr<const Model> model, std::shared_ptr<const Cells> cells,
             std::shared_ptr<const Joint> joint, std::shared_ptr<const Aliases> aliases,
             std::shared_ptr<const Glance> glance, std::vector<int> bins, int symbols, int room)
    : model_(std::move(model)), cells_(std::move(cells)), joint_(std::move(joint)),
      aliases_(std::move(aliases)), glance_(std::move(glance)), bins_(std::move(bins)),
      symbols_(symbols), room_(room), prefix_(model_->symbol_len() - model_->fft_len()),
      fft_(Fft<float>::kForward, {model_->fft_len()},
           {{std::max(symbols, 1), model_->fft_len(), model_->fft_len()}})
{
    const auto outside = [&](int bin) { return bin < 0 || bin >= model_->fft_len(); };
    if (cells_->grid_size() !=
            model_->array().size() * symbols * static_cast<Index>(bins_.size()) ||
        std::any_of(bins_.begin(), bins_.end(), outside) ||
        (glance_ && glance_->plane_size() != model_->plane_size()))
        throw std::invalid_argument("the bins and symbols do not match the cells");
    for (const User& user : model_->users())
        halves_.push_back(halves(user, model_->subcarriers().count));
}

std::optional<Placement> Scout::place(const Stream& stream, Place start, Place first,
                                      std::optional<Place> last) const
{
    if (stream.inputs() != model_->array().size())
        throw std::invalid_argument("the samples need a row for each antenna");
    if (glance_ && start - prefix_ >= first && start + prefix_ <= last.value_or(INT64_MAX))
        if (const auto placed = glanced(stream, start))
            return placed;
    // No delay would bring a frame further out than this inside the stream. One path tells when it
    // came, and many would be spent on explaining where it ends.
    const Place reach = model_->symbol_len() + prefix_;
    const bool cut = start + reach < first || start - reach > last.value_or(INT64_MAX);
    for (int looks = 1;; ++looks) {
        const std::optional<Hypothesis> found = look(stream, start, cut);
        if (!found)
            return std::nullopt;
        const std::vector<double> kept = delays(*found);
        const double early = *std::min_element(kept.begin(), kept.end());
        const double late = *std::max_element(kept.begin(), kept.end());
        Placement out{std::nullopt, static_cast<double>(start) + kept[0],
                      1 - found->misfit() / found->noise().energy()};

        // Most room on both sides, but within the stream's ends where the prefix allows.
        const Place latest = start + std::llround(std::floor(early + kSlack));
        Place best = std::min<Place>(latest, start + std::llround((early + late - room_) / 2));
        best = std::min(std::max(best, std::min(first, latest)), last.value_or(INT64_MAX));
        if (best < first - prefix_ || kept[0] > static_cast<double>(best - start + prefix_ + 1))
            return out;

        // Paths outside the prefix blur the others, so the scout then looks again.
        if ((early >= -kSlack && late <= room_ + kSlack) || best == start || looks == 3) {
            if (whole(*found))
                out.start = best;
            return out;
        }
        start = best;
    }
}

std::vector<std::optional<Placement>> Scout::place_all(const Stream& stream,
                                                       const std::vector<Place>& starts,
                                                       Place first, std::optional<Place> last,
                                                       Index threads) const
{
    std::vector<std::optional<Placement>> placed(starts.size());
    in_parallel(static_cast<Index>(starts.size()), threads,
                [&](Index i) { placed[i] = place(stream, starts[i], first, last); });
    return placed;
}

/// The cells of the frame at `start`, less a Doppler. Null if they are not finite.
std::shared_ptr<Matrix> Scout::grid(const Stream& stream, Place start, double doppler) const
{
    const int fft_len = model_->fft_len(), symbol_len = model_->symbol_len();
    Rows<float> symbols(symbols_, fft_len), spectra(symbols_, fft_len);
    // Each symbol keeps its own phase.
    const Eigen::VectorXcf turn = phasors({0, 1, fft_len}, -doppler / symbol_len).cast<Single>();
    std::vector<Single> grid;
    grid.reserve(cells_->grid_size());
    for (Index input = 0; input < stream.inputs(); ++input) {
        for (Index t = 0; t < symbols_; ++t)
            stream.read(input, start + t * symbol_len + prefix_, fft_len, &symbols(t, 0));
        // What is not finite counts as zero, and no sum may overflow.
        Eigen::Map<Eigen::ArrayXf> parts(reinterpret_cast<float*>(symbols.data()),
                                         2 * symbols.size());
        parts *= 1 / static_cast<float>(2 * fft_len);
        if (!(parts * 0).isZero(0))
            parts = parts.isFinite().select(parts, 0.0F);
        for (Index t = 0; t < symbols_ && doppler != 0; ++t)
            kernels::multiply(&symbols(t, 0), turn.data(), fft_len, &symbols(t, 0));
        fft_(symbols.data(), spectra.data());
        for (Index t = 0; t < symbols_; ++t)
            for (const int bin : bins_)
                grid.push_back(spectra(t, bin));
    }
    const auto cells = cells_->blank();
    return cells_->read(grid.data(), *cells) > 0 ? cells : nullptr;
}

/// With the strongest path in the middle of the prefix, or as near that as the others allow.
std::optional<Placement> Scout::glanced(const Stream& stream, Place start) const
{
    for (int looks = 0; looks < 2; ++looks) {
        auto cells = grid(stream, start);
        const double limit = model_->users()[0].ranges[kDoppler].limit;
        if (cells && limit > 0)
            cells = grid(stream, start, std::clamp(glance_->doppler(*cells), -limit, limit));
        const auto verdict = cells ? glance_->judge(*cells) : std::nullopt;
        if (!verdict)
            break;
        Placement out{std::nullopt, static_cast<double>(start) + verdict->delay,
                      verdict->explained};
        const Place off_centre = std::llround(verdict->delay) - room_ / 2;
        if (verdict->shift)
            out.start = start + *verdict->shift;
        if (!verdict->shift || off_centre == 0 || looks > 0)
            return out;
        start += off_centre;
    }
    return std::nullopt;
}

std::optional<Hypothesis> Scout::look(const Stream& stream, Place start, bool cut) const
{
    const auto cells = grid(stream, start);
    if (!cells)
        return std::nullopt;
    const Noise noise(model_, cells, std::nullopt);
    if (noise.energy() == 0)
        return std::nullopt;
    Hypothesis found = cut ? joint_->strongest(noise) : joint_->run(noise);
    return found.size() ? std::optional(std::move(found)) : std::nullopt;
}

/// In samples, strongest first.
///
/// Weak paths that cannot share a prefix with the stronger ones are left out. So are those outside
/// it that are faint enough to be what the others spill into the next symbol.
std::vector<double> Scout::delays(const Hypothesis& found) const
{
    // Not the gains' own sizes, which two paths that cancel could swell.
    const Eigen::VectorXd energies = found.fit().own_energies();
    const double fft_len = model_->fft_len();
    std::vector<std::pair<double, double>> ranked;
    double spilt = 0;
    for (int i = 0; i < found.size(); ++i) {
        const Path path = aliases_->wrapped(found.paths()[i]);
        const double delay = model_->user(path).ranges[kDelay].free()
                                 ? -path.omega[kDelay] * fft_len / (2 * kPi)
                                 : room_ / 2;
        ranked.emplace_back(energies[i], delay);
        spilt += energies[i] * std::pow(std::max({0.0, -delay, delay - prefix_}) / fft_len, 2);
    }
    std::sort(ranked.rbegin(), ranked.rend());
    std::vector<double> kept;
    double early = ranked[0].second, late = early;
    for (const auto& [energy, delay] : ranked) {
        const double spread = std::max(late, delay) - std::min(early, delay);
        if (kept.empty() || (spread <= prefix_ + 2 * kSlack && energy > 4 * spilt)) {
            kept.push_back(delay);
            early = std::min(early, delay);
            late = std::max(late, delay);
        }
    }
    return kept;
}

/// Whether some user's paths explain both halves of its symbols about as well.
///
/// A stray symbol that is like one of the pilots', as in Wi-Fi's later fields, does not.
bool Scout::whole(const Hypothesis& found) const
{
    const auto powers = [](const Matrix& grid) {
        Eigen::VectorXd sum = Eigen::VectorXd::Zero(grid.cols());
        for (Index u = 0; u < grid.rows(); ++u)
            sum += grid.row(u).cwiseAbs2().transpose();
        return sum;
    };
    const Eigen::VectorXd all = powers(found.noise().grid());
    const Eigen::VectorXd left = powers(*found.residual().grid());
    return std::any_of(found.paths().begin(), found.paths().end(), [&](const Path& path) {
        const Eigen::Matrix2Xd& masks = halves_[path.user];
        if (masks.size() == 0)
            return true;
        const Eigen::Array2d before = masks.lazyProduct(all), after = masks.lazyProduct(left);
        const Eigen::Array2d shares = 1 - after / before.max(1e-300);
        const Eigen::Array2d levels =
            (before - after) / masks.lazyProduct(powers(model_->user(path).pilots)).array();
        const bool lopsided = symbols_ < 4 && levels.minCoeff() < kMuchFainter * levels.maxCoeff();
        if (shares.minCoeff() >= (lopsided ? kNearlyEven : kEven) * shares.maxCoeff() &&
            before.minCoeff() > 1e-4 * before.maxCoeff())
            return true;
        const Eigen::Array2d explained = (before - after) / found.fit().noise_power();
        return std::pow(explained[0] - explained[1], 2) <
               2 * kByChance * kByChance * explained.sum();
    });
}

} // namespace gr::multipath
