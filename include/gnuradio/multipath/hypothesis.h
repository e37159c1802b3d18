// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fit.h>
#include <gnuradio/multipath/residue.h>

namespace gr::multipath
{

/// The coherence from which two paths lie in one cell.
inline constexpr double kClose = 0.25;

/// Weighs energies against one grid's noise, known or estimated. Never changes.
class Noise
{
public:
    Noise(std::shared_ptr<const Model> model, std::shared_ptr<const Matrix> grid,
          std::optional<double> known_power);

    /// The same, with these users crowded too. A crowded user's signal is no sum of a few paths:
    /// its paths are kept from cancelling, and must each explain a share of its energy.
    Noise with_crowds(const std::vector<double>& energies) const;

    /// The same, under another model of the same link.
    Noise with_model(std::shared_ptr<const Model> model) const;

    const std::shared_ptr<const Model>& model() const { return model_; }
    const Matrix& grid() const { return *grid_; }
    double energy() const { return energy_; }
    double least() const { return least_; } ///< The power per cell below which rounding rules.
    std::optional<double> known() const { return known_; }
    const std::vector<double>& crowded() const { return crowded_; } ///< By user: its energy, or 0.
    double least_path(int user) const; ///< What each of the user's paths must explain.
    Prior prior() const;
    Fit no_paths() const;

    /// The gain in log-likelihood from explaining `energy`, which leaves `misfit`.
    double significance(double energy, double misfit, double freedom) const;

    /// What must be explained of `misfit` to reach a significance.
    double energy_for(double significance, double misfit, double freedom) const;

    /// How much noisier than the rest of the grid a beam clearly is; at least 1.
    ///
    /// Whatever a user sends that the model lacks (data leaking in, phase noise, paths outside the
    /// prefix) is noise that comes from the user's own directions.
    double beam_excess(double beam_energy, double misfit) const;

private:
    std::shared_ptr<const Model> model_;
    std::shared_ptr<const Matrix> grid_;
    double energy_, least_;
    std::optional<double> known_;
    std::vector<double> crowded_;
};

/// A fit, with the evidence for each path worked out once, when asked. For one thread at a time.
class Hypothesis
{
public:
    Hypothesis(Fit fit, Noise noise) : fit_(std::move(fit)), noise_(std::move(noise)) {}

    const Fit& fit() const { return fit_; }
    const Noise& noise() const { return noise_; }
    const std::vector<Path>& paths() const { return fit_.paths(); }
    int size() const { return static_cast<int>(paths().size()); }
    double misfit() const { return fit_.misfit(); }
    double freedom() const { return fit_.degrees_of_freedom(); }

    const Precision& precision() const;
    const Residual& residual() const;
    const std::vector<Residue>& residues() const;
    const Surroundings& surroundings(int index) const;

    /// [path, path]: the share of one's signature that lies along the other's; 0 for itself.
    const Eigen::MatrixXd& coherence() const;
    bool close(int index) const { return coherence().col(index).maxCoeff() > kClose; }
    bool any_close() const { return size() > 1 && coherence().maxCoeff() > kClose; }

    /// [path, path]: a group of paths has the energy of its block's sum.
    Eigen::MatrixXd products() const;
    std::vector<double> energies() const; ///< Of each path by itself.

    /// By what factor the noise around a path exceeds the grid's.
    double excess(int index) const;

    /// Whether energy at a path is less significant than `bar` times the excess there.
    bool falls_short(int index, double energy, double bar) const;

    /// What a path must explain whatever the noise, given that it explains `energy`.
    double floor(int index, double energy) const;

    /// Of energy that these paths explain.
    double significance(double energy) const;

    std::vector<int> own(int user) const;
    std::vector<int> counts() const; ///< Of each user's paths.
    std::vector<Path> without(const std::vector<int>& indices) const;

private:
    Fit fit_;
    Noise noise_;
    mutable std::optional<Precision> precision_;
    mutable std::optional<Residual> residual_;
    mutable std::optional<std::vector<Residue>> residues_;
    mutable std::optional<std::vector<Surroundings>> surroundings_;
    mutable std::optional<Eigen::MatrixXd> coherence_;
};

} // namespace gr::multipath
