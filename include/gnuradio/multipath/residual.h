// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/model.h>
#include <gnuradio/multipath/roots.h>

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

/// What is left of a grid, and the moves that fit one path to it. For one thread at a time.
class Residual
{
public:
    Residual(std::shared_ptr<const Model> model, Matrix grid);

    const Model& model() const { return *model_; }
    const Matrix& grid() const { return grid_; }
    double energy() const;

    void add(const Path& path);
    void subtract(const Path& path);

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
    Path relax(const Path& path, const Path& previous, double momentum, const Relaxation& how);

private:
    std::shared_ptr<const Model> model_;
    Matrix grid_;
};

} // namespace gr::multipath
