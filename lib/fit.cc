// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/fit.h>
#include <gnuradio/multipath/kernels.h>

#include <Eigen/Cholesky>

#include <algorithm>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// In a crowd, the share of a path's own energy that its gain costs, and the damping of its moves.
constexpr double kCrowdRidge = 0.01, kCrowdDamping = 0.3;

constexpr Index kSlopes = Model::kPlanes - 1;

/// A signature or one of its derivatives: which plane, times which derivative of the response.
struct Factors {
    Index plane, response;
};

/// All the signatures come first, then each path's derivatives in the order of Axis.
Factors factors(Index column, Index paths)
{
    constexpr int kPlaneOf[kAxes] = {Model::kByDelay, Model::kByDoppler, Model::kValue,
                                     Model::kByDeparture};
    if (column < paths)
        return {column, 2 * column};
    const Index path = (column - paths) / kAxes, axis = (column - paths) % kAxes;
    if (axis == kArrival)
        return {path, 2 * path + 1};
    return {paths + kSlopes * path + kPlaneOf[axis] - 1, 2 * path};
}

double spent(const Model& model, const std::vector<Path>& paths)
{
    double total = 0;
    for (const Path& path : paths)
        total += model.user(path).spent();
    return total;
}

/// Takes an unknown out of a linear system, so that its solution there is zero.
void hold(Index i, Eigen::MatrixXd& matrix, Eigen::VectorXd& right)
{
    matrix.row(i).setZero();
    matrix.col(i).setZero();
    matrix(i, i) = 1;
    right[i] = 0;
}

} // namespace

struct Fit::Problem {
    std::shared_ptr<const Model> model;
    std::shared_ptr<const Matrix> grid;
    Prior prior;
    double energy;
    double values; ///< Complex values in the grid, less those spent on paths already subtracted.
};

struct Fit::Products {
    std::shared_ptr<Matrix> planes; ///< The paths' own first, then the slopes of each.
    Matrix responses;
    Eigen::MatrixXcd gram; ///< Between all signatures and derivatives,
    Vector matches;        ///< and of those with the grid.
};

/// The Gauss-Newton system in the coordinates alone, scaled to a unit diagonal.
struct Fit::Step {
    Eigen::MatrixXd curvature;
    Eigen::VectorXd slope, scale;
    Eigen::MatrixXcd gain_inverse;  ///< Of the signatures' Gram matrix.
    Eigen::MatrixXcd gain_coupling; ///< How far the gains follow each coordinate.
};

Fit::Fit(std::shared_ptr<const Model> model, std::shared_ptr<const Matrix> grid, double energy,
         Prior prior)
    : misfit_(energy)
{
    model->check(*grid);
    const auto values = static_cast<double>(model->used_cells() * model->array().size());
    problem_ = std::make_shared<Problem>(
        Problem{std::move(model), std::move(grid), std::move(prior), misfit_, values});
    place({});
}

Fit::Fit(std::shared_ptr<const Problem> problem) : problem_(std::move(problem)) {}

double Fit::degrees_of_freedom() const
{
    return problem_->values - spent(*problem_->model, paths_);
}

double Fit::noise_power() const
{
    const Prior& prior = problem_->prior;
    const double measured = misfit_ / std::max(degrees_of_freedom(), 0.5);
    return std::max(prior.noise_power > 0 ? prior.noise_power : measured, prior.least_noise);
}

Vector Fit::matches() const
{
    return products_->matches.head(static_cast<Index>(paths_.size()));
}

Eigen::MatrixXcd Fit::overlap() const
{
    const auto count = static_cast<Index>(paths_.size());
    return products_->gram.topLeftCorner(count, count);
}

Eigen::VectorXd Fit::own_energies() const
{
    Eigen::MatrixXcd gram = overlap();
    gram.diagonal() += ridge_;
    Eigen::VectorXd energies =
        gram.ldlt().solve(Eigen::MatrixXcd::Identity(gram.rows(), gram.cols())).diagonal().real();
    for (Index i = 0; i < energies.size(); ++i)
        energies[i] = std::norm(paths_[i].gain) / (std::abs(energies[i]) + 1e-300);
    return energies;
}

void Fit::place(std::vector<Path> paths)
{
    const Model& model = *problem_->model;
    const auto count = static_cast<Index>(paths.size());
    const Index size = model.plane_size(), antennas = model.array().size();
    Products products;
    products.planes = pooled(Model::kPlanes * count, size);
    Matrix &planes = *products.planes, &responses = products.responses;
    responses.resize(2 * count, antennas);
    Index i = 0;
    for (Path& path : paths) {
        for (int axis = 0; axis < kAxes; ++axis) {
            const double limit = model.user(path).ranges[axis].limit;
            path.omega[axis] = std::clamp(path.omega[axis], -limit, limit);
        }
        model.planes_with_slopes(path, &planes(i, 0), &planes(count + kSlopes * i, 0));
        responses.middleRows(2 * i++, 2) = model.array().response(path.omega[kArrival], 1);
    }
    const Matrix plane_gram = kernels::gram(planes.data(), planes.rows(), size);
    const Matrix array_gram = kernels::gram(responses.data(), responses.rows(), antennas);

    const Index columns = (1 + kAxes) * count;
    products.gram.resize(columns, columns);
    std::vector<Factors> all;
    for (Index k = 0; k < columns; ++k)
        all.push_back(factors(k, count));
    for (Index k = 0; k < columns; ++k)
        for (i = 0; i < columns; ++i)
            products.gram(i, k) = plane_gram(all[i].plane, all[k].plane) *
                                  array_gram(all[i].response, all[k].response);
    paths_ = std::move(paths);
    match(std::move(products));
}

/// Takes the products of its paths, and adds their matches with the grid.
void Fit::match(Products products)
{
    const auto count = static_cast<Index>(paths_.size());
    const Matrix& planes = *products.planes;
    const Index size = problem_->model->plane_size();
    const auto beams = pooled(2 * count, size);
    kernels::combine(products.responses.conjugate(), problem_->grid->data(), size, nullptr,
                     beams->data());
    products.matches.resize(products.gram.cols());
    for (Index k = 0; k < products.matches.size(); ++k) {
        const auto [plane, response] = factors(k, count);
        products.matches[k] =
            kernels::inner(&planes(plane, 0), 1, &(*beams)(response, 0), 1, size)(0, 0);
    }
    products_ = std::make_shared<Products>(std::move(products));
}

/// Where the noise power is not yet known.
void Fit::solve_gains()
{
    solve_gains(problem_->prior.least_noise);
    solve_gains(noise_power());
}

/// Least squares with the prior as a ridge. It moves a lone gain by far less than its error, but
/// keeps two paths from cancelling each other with gains that grow without bound.
void Fit::solve_gains(double noise_power)
{
    const Model& model = *problem_->model;
    const auto count = static_cast<Index>(paths_.size());
    const double share = std::max(noise_power / problem_->prior.path_energy, 1e-15);
    ridge_.resize(count);
    Index at = 0;
    for (const Path& path : paths_) {
        ridge_[at++] = std::max(share, problem_->prior.bar(path.user) > 0 ? kCrowdRidge : 0) *
                       static_cast<double>(model.array().size()) *
                       model.user(path).gram.trace().real();
    }
    Eigen::MatrixXcd gram = products_->gram.topLeftCorner(count, count);
    gram.diagonal() += ridge_;
    const Vector gains = gram.ldlt().solve(products_->matches.head(count));
    for (Index i = 0; i < count; ++i)
        paths_[static_cast<std::size_t>(i)].gain = gains[i];
    misfit_ = std::max(0.0, problem_->energy - gains.dot(products_->matches.head(count)).real() -
                                ridge_.dot(gains.cwiseAbs2()));
}

double Fit::penalised() const
{
    double total = misfit_;
    for (std::size_t i = 0; i < paths_.size(); ++i)
        total += ridge_[static_cast<Index>(i)] * std::norm(paths_[i].gain);
    return total;
}

Fit::Step Fit::linearise() const
{
    const auto count = static_cast<Index>(paths_.size());
    const Index unknowns = kAxes * count;
    Vector gains(count), weights(unknowns);
    for (Index i = 0; i < count; ++i) {
        gains[i] = paths_[static_cast<std::size_t>(i)].gain;
        weights.segment<kAxes>(kAxes * i).setConstant(gains[i]);
    }
    const Eigen::MatrixXcd& gram = products_->gram;
    Eigen::MatrixXcd signatures = gram.topLeftCorner(count, count);
    signatures.diagonal() += ridge_;
    const Eigen::MatrixXcd mixed = gram.topRightCorner(count, unknowns) * weights.asDiagonal();

    Step step;
    const auto factorised = signatures.ldlt();
    step.gain_inverse = factorised.solve(Eigen::MatrixXcd::Identity(count, count));
    step.gain_coupling = factorised.solve(mixed);
    const Eigen::MatrixXd direct =
        (weights.conjugate().asDiagonal() * gram.bottomRightCorner(unknowns, unknowns) *
         weights.asDiagonal())
            .real();
    step.curvature =
        direct -
        kernels::inner(mixed.data(), unknowns, step.gain_coupling.data(), unknowns, count).real();
    step.slope = (weights.conjugate().cwiseProduct(products_->matches.tail(unknowns)) -
                  mixed.adjoint() * gains)
                     .real();

    // What the gains absorb of a coordinate may be all of it, to within rounding.
    step.curvature.diagonal() = step.curvature.diagonal().cwiseMax(1e-14 * direct.diagonal());
    for (Index i = 0; i < unknowns; ++i) {
        const Path& path = paths_[static_cast<std::size_t>(i / kAxes)];
        if (!problem_->model->user(path).ranges[i % kAxes].free() || !(step.curvature(i, i) > 0))
            hold(i, step.curvature, step.slope);
    }
    step.scale = step.curvature.diagonal().cwiseSqrt().cwiseInverse();
    step.curvature = step.scale.asDiagonal() * step.curvature * step.scale.asDiagonal();
    step.slope.array() *= step.scale.array();
    return step;
}

Fit Fit::with_paths(std::vector<Path> paths) const
{
    Fit fit(problem_);
    fit.place(std::move(paths));
    fit.solve_gains();
    return fit;
}

Fit Fit::with_paths_of(const Fit& other) const
{
    if (other.problem_->model != problem_->model)
        throw std::invalid_argument("the other fit is under another model");
    Fit fit(problem_);
    fit.paths_ = other.paths_;
    fit.match(*other.products_);
    fit.solve_gains();
    return fit;
}

Fit Fit::refined(std::vector<Path> paths, double tolerance, int max_steps) const
{
    return with_paths(std::move(paths)).continued(tolerance, max_steps);
}

Fit Fit::continued(double tolerance, int max_steps) const
{
    Fit fit = *this;
    const Model& model = *problem_->model;
    double damping = 1e-6;
    for (int steps = 0; steps < max_steps && !fit.paths_.empty();) {
        Step step = fit.linearise();
        for (Index i = 0; i < step.slope.size(); ++i) {
            const Path& path = fit.paths_[static_cast<std::size_t>(i / kAxes)];
            const double omega = path.omega[i % kAxes];
            if (std::abs(omega) >= model.user(path).ranges[i % kAxes].limit &&
                omega * step.slope[i] > 0)
                hold(i, step.curvature, step.slope);
            if (const double bar = problem_->prior.bar(path.user); bar > 0) {
                step.curvature(i, i) += kCrowdDamping;
                if (step.slope[i] * step.slope[i] < bar)
                    hold(i, step.curvature, step.slope);
            }
        }
        const double noise = fit.noise_power();
        for (; steps < max_steps; damping = std::max(10 * damping, 1e-3)) {
            ++steps;
            Eigen::MatrixXd damped = step.curvature;
            damped.diagonal().array() += damping;
            const Eigen::LLT<Eigen::MatrixXd> factorised(damped);
            const Eigen::VectorXd move = factorised.solve(step.slope);
            if (factorised.info() != Eigen::Success || !move.allFinite())
                continue;
            const double promised = move.dot(step.slope) + damping * move.squaredNorm();
            if (promised < tolerance * noise) {
                fit.promise_ = promised / noise;
                return fit;
            }

            std::vector<Path> moved = fit.paths_;
            for (Index i = 0; i < move.size(); ++i)
                moved[static_cast<std::size_t>(i / kAxes)].omega[i % kAxes] +=
                    move[i] * step.scale[i];
            Fit next(problem_);
            next.place(std::move(moved));
            next.solve_gains(noise);
            const double delivered = fit.penalised() - next.penalised();
            if (delivered > 0) {
                damping = delivered > 0.5 * promised   ? damping / 5
                          : delivered > 0.2 * promised ? damping
                                                       : std::max(4 * damping, 1e-3);
                fit = std::move(next);
                fit.solve_gains(fit.noise_power());
                break;
            }
        }
    }
    return fit;
}

Fit Fit::only(const std::vector<int>& indices) const
{
    std::vector<Path> chosen;
    Fit others = *this;
    for (const int i : indices) {
        chosen.push_back(paths_.at(static_cast<std::size_t>(i)));
        others.paths_[static_cast<std::size_t>(i)].gain = 0;
    }
    auto grid = others.residual().grid();
    const double energy = kernels::energy(grid->data(), grid->size());
    const double values = degrees_of_freedom() + spent(*problem_->model, chosen);
    return Fit(std::make_shared<Problem>(
                   Problem{problem_->model, std::move(grid), problem_->prior, energy, values}))
        .with_paths(std::move(chosen));
}

const Complex* Fit::planes() const
{
    return products_->planes->data();
}

Residual Fit::residual() const
{
    const Matrix& grid = *problem_->grid;
    if (paths_.empty())
        return {problem_->model, problem_->grid};
    Matrix weights(grid.rows(), static_cast<Index>(paths_.size()));
    for (Index i = 0; i < weights.cols(); ++i)
        weights.col(i) = -paths_[i].gain * products_->responses.row(2 * i).transpose();
    const auto left = pooled(grid.rows(), grid.cols());
    kernels::combine(weights, planes(), grid.cols(), grid.data(), left->data());
    return {problem_->model, left};
}

Precision Fit::precision() const
{
    const auto count = static_cast<Index>(paths_.size());
    Precision out;
    if (count == 0)
        return out;
    Step step = linearise();
    step.curvature.diagonal().array() += 1e-13;
    const Eigen::MatrixXd covariance =
        0.5 * step.scale.asDiagonal() *
        step.curvature.ldlt().solve(Eigen::MatrixXd(step.scale.asDiagonal()));

    out.omega_variance.resize(count, kAxes);
    out.own_energy.resize(count);
    for (Index i = 0; i < count; ++i) {
        const Path& path = paths_[static_cast<std::size_t>(i)];
        out.own_energy[i] = std::norm(path.gain) / std::abs(step.gain_inverse(i, i));
        for (Index axis = 0, at = kAxes * i; axis < kAxes; ++axis, ++at) {
            const bool free = problem_->model->user(path).ranges[axis].free();
            out.omega_variance(i, axis) = free ? std::abs(covariance(at, at)) : 0;
            if (!free)
                step.gain_coupling.col(at).setZero();
        }
    }
    const auto spread = [&](const Eigen::MatrixXd& coupling) -> Eigen::VectorXd {
        return (coupling * covariance).cwiseProduct(coupling).rowwise().sum().cwiseAbs();
    };
    out.gain_variance = step.gain_inverse.diagonal().cwiseAbs() +
                        spread(step.gain_coupling.real()) + spread(step.gain_coupling.imag());
    return out;
}

} // namespace gr::multipath
