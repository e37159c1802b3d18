// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/hypothesis.h>
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/model_error.h>

#include <algorithm>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// The share of a grid's energy that is lost in rounding when a misfit is taken as a difference.
constexpr double kRounding = 2e-13;
/// A path's expected energy, as a multiple of the whole grid's: wide enough to bias no lone path.
constexpr double kPriorEnergy = 4;
/// In a crowd, the shares of its user's energy that a path must explain, and that a move must.
constexpr double kLeastInCrowd = 0.002, kLeastMove = 0.003;

} // namespace

Noise::Noise(std::shared_ptr<const Model> model, std::shared_ptr<const Matrix> grid,
             std::optional<double> known_power)
    : model_(std::move(model)), grid_(std::move(grid)),
      energy_(kernels::energy(grid_->data(), grid_->size())), least_(kRounding * energy_),
      crowded_(model_->users().size())
{
    model_->check(*grid_);
    if (known_power)
        known_ = std::max(*known_power, least_);
}

Noise Noise::with_crowds(const std::vector<double>& energies) const
{
    Noise other = *this;
    for (std::size_t user = 0; user < crowded_.size(); ++user)
        if (crowded_[user] == 0)
            other.crowded_[user] = energies.at(user);
    return other;
}

Noise Noise::with_model(std::shared_ptr<const Model> model) const
{
    Noise other = *this;
    other.model_ = std::move(model);
    return other;
}

double Noise::least_path(int user) const
{
    return kLeastInCrowd * crowded_[user];
}

Prior Noise::prior() const
{
    Prior prior{known_.value_or(0), least_, kPriorEnergy * energy_, crowded_};
    for (double& bar : prior.crowd_bar)
        bar *= kLeastMove;
    return prior;
}

Fit Noise::no_paths() const
{
    return Fit(model_, grid_, energy_, prior());
}

double Noise::significance(double energy, double misfit, double freedom) const
{
    if (known_)
        return energy / *known_;
    if (freedom < 0.5)
        return 0;
    return freedom * std::log1p(std::max(energy, 0.0) / std::max(misfit, freedom * least_));
}

double Noise::energy_for(double significance, double misfit, double freedom) const
{
    if (known_)
        return significance * *known_;
    const double share = -std::expm1(-significance / std::max(freedom, 0.5));
    return std::max(share * misfit, significance * least_);
}

double Noise::beam_excess(double beam_energy, double misfit) const
{
    const auto cells = static_cast<double>(model_->sent_cells());
    if (cells < 8)
        return 1;
    const double mean = std::max(misfit / cells / static_cast<double>(grid_->rows()), least_);
    const double chance = 1 + 4 / std::sqrt(cells) + 5 / cells;
    return std::max(1.0, beam_energy / cells / mean / chance);
}

const Precision& Hypothesis::precision() const
{
    return precision_ ? *precision_ : precision_.emplace(fit_.precision());
}

const Residual& Hypothesis::residual() const
{
    return residual_ ? *residual_ : residual_.emplace(fit_.residual());
}

const std::vector<Residue>& Hypothesis::residues() const
{
    return residues_ ? *residues_ : residues_.emplace(examine(fit_, residual()));
}

const Surroundings& Hypothesis::surroundings(int index) const
{
    if (residues_)
        return (*residues_)[index];
    if (!surroundings_)
        surroundings_ = multipath::surroundings(fit_, residual());
    return (*surroundings_)[index];
}

const Eigen::MatrixXd& Hypothesis::coherence() const
{
    if (!coherence_) {
        const Eigen::MatrixXcd overlap = fit_.overlap();
        const Eigen::VectorXd inverse = (overlap.diagonal().real().array() + 1e-150).inverse();
        coherence_ = inverse.asDiagonal() * overlap.cwiseAbs2() * inverse.asDiagonal();
        coherence_->diagonal().setZero();
    }
    return *coherence_;
}

Eigen::MatrixXd Hypothesis::products() const
{
    Eigen::MatrixXcd overlap = fit_.overlap();
    for (int i = 0; i < size(); ++i)
        for (int k = 0; k < size(); ++k)
            overlap(i, k) *= std::conj(paths()[i].gain) * paths()[k].gain;
    return overlap.real();
}

std::vector<double> Hypothesis::energies() const
{
    const Eigen::VectorXd own = products().diagonal();
    return {own.data(), own.data() + own.size()};
}

double Hypothesis::excess(int index) const
{
    return noise_.beam_excess(surroundings(index).beam_energy, misfit());
}

bool Hypothesis::falls_short(int index, double energy, double bar) const
{
    // No beam holds more than the whole residual, so a strong path needs no closer look.
    const double ratio = significance(energy) / bar;
    return ratio < 2 * static_cast<double>(noise_.grid().rows()) && ratio < excess(index);
}

double Hypothesis::floor(int index, double energy) const
{
    std::vector<double> others = energies();
    others.erase(others.begin() + index);
    return error_floor(noise_, paths()[index], energy, without({index}), others, fit_.noise_power(),
                       [&] { return surroundings(index).fibres; });
}

double Hypothesis::significance(double energy) const
{
    return noise_.significance(energy, misfit(), freedom());
}

std::vector<int> Hypothesis::own(int user) const
{
    std::vector<int> indices;
    for (int index = 0; index < size(); ++index)
        if (paths()[index].user == user)
            indices.push_back(index);
    return indices;
}

std::vector<int> Hypothesis::counts() const
{
    std::vector<int> counts(noise_.crowded().size());
    for (const Path& path : paths())
        ++counts[path.user];
    return counts;
}

std::vector<Path> Hypothesis::without(const std::vector<int>& indices) const
{
    std::vector<Path> kept;
    for (int index = 0; index < size(); ++index)
        if (std::find(indices.begin(), indices.end(), index) == indices.end())
            kept.push_back(paths()[index]);
    return kept;
}

} // namespace gr::multipath
