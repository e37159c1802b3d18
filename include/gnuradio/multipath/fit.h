// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/residual.h>

#include <limits>

namespace gr::multipath
{

/// What is assumed beyond the signal model.
struct Prior {
    double noise_power = 0; ///< Per cell; 0 if it is to be estimated.
    double least_noise = 0; ///< The power per cell below which rounding rules.
    double path_energy = 0; ///< A path's expected energy; infinite for plain maximum likelihood.
    /// By user, if given. Above 0, it marks a crowd of paths that the model fits only roughly:
    /// their gains are kept small, and a coordinate moves only if that alone explains this energy.
    std::vector<double> crowd_bar;

    double bar(int user) const
    {
        const auto at = static_cast<std::size_t>(user);
        return at < crowd_bar.size() ? crowd_bar[at] : 0;
    }
};

using PerAxis = Eigen::Matrix<double, Eigen::Dynamic, kAxes, Eigen::RowMajor>; ///< [path, axis]

/// The inverse of the joint Fisher information, for unit noise power.
struct Precision {
    PerAxis omega_variance;
    Eigen::VectorXd gain_variance; ///< Of the complex gain, every other parameter unknown.
    Eigen::VectorXd own_energy;    ///< The energy that no other path's gain could take over.
};

/// Paths of all users fitted to one grid, their gains solved together. Never changes.
///
/// Inner products between signatures factor into planes and array responses, so the Gauss-Newton
/// matrix costs planes and not grids.
class Fit
{
public:
    /// A fit of no paths to a grid of that energy.
    Fit(std::shared_ptr<const Model> model, std::shared_ptr<const Matrix> grid, double energy,
        Prior prior);

    const std::vector<Path>& paths() const { return paths_; }
    double misfit() const { return misfit_; } ///< The residual's energy.
    double degrees_of_freedom() const;        ///< Complex values, less those that the paths spend.
    double noise_power() const;
    /// What a further step of refinement would explain, over the noise power; may be infinite.
    double promise() const { return promise_; }
    Vector matches() const;               ///< Of each signature, at unit gain, with the grid.
    const Complex* planes() const;        ///< [path, cell], at unit gain.
    Eigen::MatrixXcd overlap() const;     ///< Inner products of the signatures at unit gain.
    Eigen::VectorXd own_energies() const; ///< What no other path's gain could take over.

    /// The same grid with other paths, left where they are.
    Fit with_paths(std::vector<Path> paths) const;

    /// The same, with the paths and the planes of a fit to another grid under the same model.
    Fit with_paths_of(const Fit& other) const;

    /// The same grid with other paths, moved by Levenberg-Marquardt with the gains projected out,
    /// until a step promises less than `tolerance` times the noise power.
    Fit refined(std::vector<Path> paths, double tolerance, int max_steps) const;

    /// refined() from where the paths are.
    Fit continued(double tolerance, int max_steps) const;

    /// The listed paths alone, on the grid with all the others subtracted.
    Fit only(const std::vector<int>& indices) const;

    Residual residual() const;
    Precision precision() const;

private:
    struct Problem;
    struct Products;
    struct Step;

    explicit Fit(std::shared_ptr<const Problem> problem);
    void place(std::vector<Path> paths);
    void match(Products products);
    void solve_gains();
    void solve_gains(double noise_power);
    double penalised() const;
    Step linearise() const;

    std::shared_ptr<const Problem> problem_;
    std::shared_ptr<const Products> products_;
    std::vector<Path> paths_;
    Eigen::VectorXd ridge_;
    double misfit_ = 0;
    double promise_ = std::numeric_limits<double>::infinity();
};

} // namespace gr::multipath
