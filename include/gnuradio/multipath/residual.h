// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/model.h>
#include <gnuradio/multipath/roots.h>

#include <deque>

namespace gr::multipath
{

/// A path with its closed-form gain.
struct Proposal {
    Path path;
    double energy = 0;      ///< What subtracting the path removes.
    double beam_energy = 0; ///< What lay in the path's beam, the path included.
};

/// The residual matched to a path on every axis but one.
struct Fibre {
    double energy = 0;
    Index count = 0; ///< Of the values along the axis; in noise, each holds the noise power.
};

/// How the paper's method moves a coordinate past its exact step.
struct Relaxation {
    std::array<int, kAxes> order{kDelay, kDoppler, kArrival, kDeparture};
    double over_relaxation = 1;
    RootFinder finder = RootFinder::kBracket;
};

/// A path after one of the paper's updates.
struct Update {
    Path path;
    double gained = 0; ///< By how much the residual's energy fell.
    double change = 0; ///< The largest relative change of a parameter.
};

/// What is left of a grid, and the moves that fit one path to it. For one thread at a time.
///
/// Subtracted paths are kept as planes beside the untouched grid, so that each costs a plane.
class Residual
{
public:
    Residual(std::shared_ptr<const Model> model, std::shared_ptr<const Matrix> grid);

    const Model& model() const { return *model_; }
    Matrix grid() const;
    void write(Matrix& out) const; ///< grid(), into memory that is kept.
    double energy() const;

    /// [row, cell]: the residual combined over the antennas with the conjugate of each response.
    Matrix beams(const Matrix& responses) const;

    /// beams() towards one angle of arrival. Asking again for a recent angle is cheap.
    Vector beam(double omega) const;

    /// The inner product of a plane with each antenna's residual.
    Vector across(const Vector& plane) const;

    void add(const Path& path);
    void subtract(const Path& path);
    void subtract(const Path& path, const Complex* plane); ///< Given its plane at unit gain.

    /// The best value of one coordinate, the others held and the gain solved.
    /// Leakage is held too, so with it the step along delay or Doppler is close, not exact.
    double best(const Path& path, Axis axis, RootFinder finder) const;

    /// Exact steps on every coordinate. Gives nothing for a start that explains less than
    /// `least_energy`, such as the sidelobe of a path that has since been subtracted.
    std::optional<Proposal> polish(const Path& start, double least_energy) const;

    /// The fibres along delay, Doppler and arrival, through a path that has been subtracted.
    std::array<Fibre, 3> fibres(const Path& path) const;

    /// One update, as in the paper, of a path that has been subtracted: each coordinate takes its
    /// exact step plus `momentum` times its last move, over-relaxed; the gain follows.
    Update relax(const Path& path, const Path& previous, double momentum, const Relaxation& how);

private:
    Eigen::Map<const Matrix> weights() const;

    std::shared_ptr<const Model> model_;
    std::shared_ptr<const Matrix> grid_;
    std::vector<Path> subtracted_;
    std::vector<Complex> planes_, weights_; ///< Rows, one for each subtracted path.
    mutable std::deque<std::pair<double, Vector>> recent_beams_; ///< Of the untouched grid.
};

} // namespace gr::multipath
