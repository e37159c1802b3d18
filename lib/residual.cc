// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/residual.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// One path on its way across a grid. Its beam, the only product that costs a whole grid along
/// three of the axes, is kept until the arrival angle moves.
class Climber
{
public:
    Climber(const Model& model, const Matrix& grid, const Path& start)
        : path(start), model_(model), grid_(grid)
    {
    }

    Path path;

    double best(Axis axis, RootFinder finder)
    {
        const Range& range = model_.user(path).ranges[axis];
        if (!range.free())
            return 0;
        // Leakage tells Doppler's aliases apart, so the step stays with the one that it is at.
        const double centre = axis == kDoppler && model_.ici() ? path.omega[axis] : 0;
        const double low = std::clamp(centre - range.period / 2, -range.limit, range.limit);
        const double high = std::clamp(centre + range.period / 2, -range.limit, range.limit);
        const int step = axis == kDelay     ? model_.subcarriers().step
                         : axis == kDoppler ? model_.symbols().step
                                            : 1;
        const Vector sent_power = axis == kDeparture ? power_pattern() : Vector();
        return maximise(collapse(axis), sent_power, low * step, high * step, finder) / step;
    }

    Proposal propose()
    {
        const Index size = model_.plane_size();
        const Vector plane = model_.plane(path);
        const auto antennas = static_cast<double>(model_.array().size());
        const double norm = antennas * kernels::energy(plane.data(), size);
        const Complex match = kernels::inner(plane.data(), 1, beam().data(), 1, size)(0, 0);
        Proposal out{path, 0, kernels::energy(beam().data(), size) / antennas};
        out.path.gain = norm > 0 ? match / norm : 0.0;
        out.energy = std::norm(out.path.gain) * norm;
        return out;
    }

    std::array<Fibre, 3> fibres()
    {
        const Matrix sent = model_.sent(path);
        const Eigen::MatrixXd power = Eigen::Map<const Matrix>(sent.data(), model_.symbols().count,
                                                               model_.subcarriers().count)
                                          .cwiseAbs2();
        const auto antennas = static_cast<double>(model_.array().size());
        const auto along = [&](Axis axis, const Eigen::VectorXd& weights) {
            const Vector matched = collapse(axis);
            const double least = 1e-9 * weights.maxCoeff();
            Fibre fibre;
            for (Index i = 0; i < weights.size(); ++i)
                if (weights[i] > least) {
                    fibre.energy += std::norm(matched[i]) / weights[i];
                    ++fibre.count;
                }
            return fibre;
        };
        return {along(kDelay, antennas * power.colwise().sum().transpose()),
                along(kDoppler, antennas * power.rowwise().sum()),
                along(kArrival, Eigen::VectorXd::Constant(model_.array().size(), power.sum()))};
    }

private:
    const Vector& beam()
    {
        if (beam_omega_ != path.omega[kArrival]) {
            beam_omega_ = path.omega[kArrival];
            beam_.resize(model_.plane_size());
            kernels::combine(model_.array().response(beam_omega_).conjugate(), grid_.data(),
                             beam_.size(), nullptr, beam_.data());
            unleaked_.resize(0);
        }
        return beam_;
    }

    /// The beam with its leakage undone. Leakage changes so slowly with Doppler that the result
    /// serves until Doppler has moved by a fair part of a cell.
    const Vector& unleaked()
    {
        beam();
        if (!model_.ici())
            return beam_;
        if (unleaked_.size() == 0 || std::abs(unleaked_omega_ - path.omega[kDoppler]) > 0.1) {
            unleaked_omega_ = path.omega[kDoppler];
            unleaked_ = beam_;
            model_.unleak(path, unleaked_.data());
        }
        return unleaked_;
    }

    /// The grid matched to the path along every axis but one.
    Vector collapse(Axis axis)
    {
        const Index size = model_.plane_size();
        if (axis == kArrival)
            return kernels::inner(model_.plane(path).data(), 1, grid_.data(), grid_.rows(), size)
                .transpose();

        Vector matched(size);
        if (axis == kDeparture) {
            const Matrix& pilots = model_.user(path).pilots;
            kernels::multiply_conj(unleaked().data(), model_.ramp(path).data(), size,
                                   matched.data());
            return kernels::inner(matched.data(), 1, pilots.data(), pilots.rows(), size).adjoint();
        }
        kernels::multiply_conj(unleaked().data(), model_.sent(path).data(), size, matched.data());
        const Lattice &subcarriers = model_.subcarriers(), &symbols = model_.symbols();
        if (axis == kDoppler)
            return kernels::inner(phasors(subcarriers, path.omega[kDelay]).data(), 1,
                                  matched.data(), symbols.count, subcarriers.count)
                .transpose();
        Vector out(subcarriers.count);
        kernels::combine(phasors(symbols, path.omega[kDoppler]).adjoint(), matched.data(),
                         subcarriers.count, nullptr, out.data());
        return out;
    }

    /// The energy sent towards each departure angle, as maximise() takes it.
    Vector power_pattern() const
    {
        const Matrix& gram = model_.user(path).gram;
        Vector series(gram.rows());
        for (Index lag = 0; lag < series.size(); ++lag)
            series[lag] = gram.diagonal(-lag).sum();
        return series;
    }

    const Model& model_;
    const Matrix& grid_;
    Vector beam_, unleaked_;
    double beam_omega_ = std::numeric_limits<double>::quiet_NaN();
    double unleaked_omega_ = 0;
};

} // namespace

Residual::Residual(std::shared_ptr<const Model> model, Matrix grid)
    : model_(std::move(model)), grid_(std::move(grid))
{
    model_->check(grid_);
}

double Residual::energy() const
{
    return kernels::energy(grid_.data(), grid_.size());
}

void Residual::add(const Path& path)
{
    kernels::combine(path.gain * model_->array().response(path.omega[kArrival]).transpose(),
                     model_->plane(path).data(), grid_.cols(), grid_.data(), grid_.data());
}

void Residual::subtract(const Path& path)
{
    add({path.user, path.omega, -path.gain});
}

double Residual::best(const Path& path, Axis axis, RootFinder finder) const
{
    return Climber(*model_, grid_, path).best(axis, finder);
}

std::optional<Proposal> Residual::polish(const Path& start, double least_energy) const
{
    Climber climber(*model_, grid_, start);
    Proposal best = climber.propose();
    if (best.energy < least_energy)
        return std::nullopt;

    const auto keep_if_better = [&] {
        const Proposal next = climber.propose();
        if (next.energy > best.energy)
            best = next;
        climber.path = best.path;
    };
    for (const Axis axis : {kArrival, kDelay, kDoppler, kDeparture})
        climber.path.omega[axis] = climber.best(axis, RootFinder::kBracket);
    keep_if_better();

    // A path beyond the Doppler that was searched shows faintly at its alias inside.
    const Range& doppler = model_->user(start).ranges[kDoppler];
    const double alias =
        best.path.omega[kDoppler] - std::copysign(2 * kPi, best.path.omega[kDoppler]);
    if (model_->ici() && doppler.free() && std::abs(alias) <= doppler.limit) {
        climber.path.omega[kDoppler] = alias;
        if (const Proposal next = climber.propose(); next.energy > 1.1 * best.energy)
            best = next;
    }
    return best;
}

std::array<Fibre, 3> Residual::fibres(const Path& path) const
{
    return Climber(*model_, grid_, path).fibres();
}

Path Residual::relax(const Path& path, const Path& previous, double momentum, const Relaxation& how)
{
    add(path);
    Climber climber(*model_, grid_, path);
    for (const int axis : how.order) {
        if (axis < 0 || axis >= kAxes)
            throw std::invalid_argument("the order of the coordinates names no axis");
        const Range& range = model_->user(path).ranges[axis];
        if (!range.free())
            continue;
        const auto wrap = [&](double omega) { return std::remainder(omega, range.period); };
        const double now = path.omega[axis];
        const double move = wrap(climber.best(static_cast<Axis>(axis), how.finder) - now) +
                            momentum * wrap(now - previous.omega[axis]);
        climber.path.omega[axis] =
            std::clamp(wrap(now + how.over_relaxation * move), -range.limit, range.limit);
    }
    const Path moved = climber.propose().path;
    subtract(moved);
    return moved;
}

} // namespace gr::multipath
