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
    std::shared_ptr<const Matrix> grid() const; ///< Costs nothing until a path is subtracted.
    double energy() const;

    /// The residual combined over the antennas with the conjugate of the response to an angle of
    /// arrival. Asking again for a recent angle is cheap.
    Vector beam(double omega) const;

    /// The inner product of a plane with each antenna's residual.
    Vector across(const Vector& plane) const;

    void add(const Path& path);
    void subtract(const Path& path);
    void subtract(const Path& path, const Complex* plane); ///< Given its plane at unit gain.

    /// The best value of one coordinate, the others held and the gain solved.
    /// Leakage is held too, so with it the step along delay or Doppler is close, not exact.
    double best(const Path& path, Axis axis, RootFinder finder) const;

    /// The step to the best delay if that explains clearly more than the path's own, or else 0.
    double delay_slip(const Path& path) const;

    /// Exact steps on every coordinate. Gives nothing for a start that explains less than
    /// `least_energy`, such as the sidelobe of a path that has since been subtracted. Gives no
    /// gain and no energy for one that explains less than `worthwhile` after the first step.
    std::optional<Proposal> polish(const Path& start, double least_energy, double worthwhile) const;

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
