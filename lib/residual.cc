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

/// Room for the planes of this many subtracted paths is taken at once.
constexpr Index kUsualPaths = 16;

/// One path on its way across a grid. Its beam, the only product that costs a whole grid along
/// three of the axes, is kept until the arrival angle moves.
class Climber
{
public:
    Climber(const Residual& residual, const Path& start)
        : path(start), model_(residual.model()), residual_(residual)
    {
    }

    Path path;

    /// `collapsed` is collapse(axis), where the caller has it.
    double best(Axis axis, RootFinder finder, const Vector* collapsed = nullptr)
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
        return maximise(collapsed ? *collapsed : collapse(axis), sent_power, low * step,
                        high * step, finder) /
               step;
    }

    Proposal propose()
    {
        const Index size = model_.plane_size();
        const auto antennas = static_cast<double>(model_.array().size());
        const double norm = antennas * kernels::energy(plane().data(), size);
        const Complex match = kernels::inner(plane().data(), 1, beam().data(), 1, size)(0, 0);
        Proposal out{path, 0, kernels::energy(beam().data(), size) / antennas};
        out.path.gain = norm > 0 ? match / norm : 0.0;
        out.energy = std::norm(out.path.gain) * norm;
        return out;
    }

    const Vector& plane()
    {
        auto omega = path.omega;
        omega[kArrival] = 0;
        if (plane_.size() == 0 || omega != plane_omega_) {
            plane_omega_ = omega;
            plane_.resize(model_.plane_size());
            kernels::multiply(ramp().data(), sent().data(), plane_.size(), plane_.data());
            model_.receive(path, plane_.data());
        }
        return plane_;
    }

private:
    const Matrix& sent()
    {
        if (sent_omega_ != path.omega[kDeparture]) {
            sent_omega_ = path.omega[kDeparture];
            sent_ = model_.sent(path);
        }
        return sent_;
    }

    const Vector& phasors_of(Axis axis)
    {
        if (phasor_omegas_[axis] != path.omega[axis]) {
            phasor_omegas_[axis] = path.omega[axis];
            phasors_[axis] =
                phasors(axis == kDelay ? model_.subcarriers() : model_.symbols(), path.omega[axis]);
            ramp_.resize(0);
        }
        return phasors_[axis];
    }

    const Vector& ramp()
    {
        const Vector &along = phasors_of(kDelay), &down = phasors_of(kDoppler);
        if (ramp_.size() == 0) {
            ramp_.resize(model_.plane_size());
            kernels::combine(down, along.data(), along.size(), nullptr, ramp_.data());
        }
        return ramp_;
    }

    const Vector& beam()
    {
        if (beam_omega_ != path.omega[kArrival]) {
            beam_omega_ = path.omega[kArrival];
            beam_ = residual_.beam(beam_omega_);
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
            return residual_.across(plane());

        Vector matched(size);
        if (axis == kDeparture) {
            const Matrix& pilots = model_.user(path).pilots;
            kernels::multiply_conj(unleaked().data(), ramp().data(), size, matched.data());
            return kernels::inner(matched.data(), 1, pilots.data(), pilots.rows(), size).adjoint();
        }
        kernels::multiply_conj(unleaked().data(), sent().data(), size, matched.data());
        const Lattice &subcarriers = model_.subcarriers(), &symbols = model_.symbols();
        if (axis == kDoppler)
            return kernels::inner(phasors_of(kDelay).data(), 1, matched.data(), symbols.count,
                                  subcarriers.count)
                .transpose();
        Vector out(subcarriers.count);
        kernels::combine(phasors_of(kDoppler).adjoint(), matched.data(), subcarriers.count, nullptr,
                         out.data());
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
    const Residual& residual_;
    Vector beam_, unleaked_, plane_;
    std::array<double, kAxes> plane_omega_{};
    Matrix sent_;
    Vector phasors_[2], ramp_;
    static constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
    double beam_omega_ = kNone, sent_omega_ = kNone, phasor_omegas_[2] = {kNone, kNone};
    double unleaked_omega_ = 0;
};

} // namespace

Residual::Residual(std::shared_ptr<const Model> model, std::shared_ptr<const Matrix> grid)
    : model_(std::move(model)), grid_(std::move(grid))
{
    model_->check(*grid_);
}

Eigen::Map<const Matrix> Residual::weights() const
{
    return {weights_.data(), static_cast<Index>(subtracted_.size()), grid_->rows()};
}

std::shared_ptr<const Matrix> Residual::grid() const
{
    if (subtracted_.empty())
        return grid_;
    const auto out = pooled(grid_->rows(), grid_->cols());
    kernels::combine(-weights().transpose(), planes_.data(), out->cols(), grid_->data(),
                     out->data());
    return out;
}

double Residual::energy() const
{
    return kernels::energy(grid()->data(), grid_->size());
}

Vector Residual::beam(double omega) const
{
    const Index size = grid_->cols();
    const Matrix response = model_->array().response(omega);
    auto held = std::find_if(recent_beams_.begin(), recent_beams_.end(),
                             [&](const auto& each) { return each.first == omega; });
    if (held == recent_beams_.end()) {
        if (static_cast<Index>(recent_beams_.size()) >= std::min<Index>(grid_->rows(), 32))
            recent_beams_.pop_back();
        recent_beams_.emplace_front(omega, Vector(size));
        held = recent_beams_.begin();
        kernels::combine(response.conjugate(), grid_->data(), size, nullptr, held->second.data());
    }
    if (subtracted_.empty())
        return held->second;
    Vector out(size);
    kernels::combine(
        -kernels::inner(response.data(), 1, weights_.data(), weights().rows(), response.size()),
        planes_.data(), size, held->second.data(), out.data());
    return out;
}

Vector Residual::across(const Vector& plane) const
{
    const Index antennas = grid_->rows(), size = grid_->cols();
    Vector out = kernels::inner(plane.data(), 1, grid_->data(), antennas, size).transpose();
    kernels::combine(-kernels::inner(plane.data(), 1, planes_.data(), weights().rows(), size),
                     weights_.data(), antennas, out.data(), out.data());
    return out;
}

void Residual::add(const Path& path)
{
    const auto same = std::find_if(subtracted_.begin(), subtracted_.end(), [&](const Path& other) {
        return other.user == path.user && other.omega == path.omega && other.gain == path.gain;
    });
    if (same == subtracted_.end())
        return subtract({path.user, path.omega, -path.gain});
    // The last row takes its place.
    const auto drop = [at = same - subtracted_.begin()](auto& rows, Index length) {
        if (const auto row = rows.begin() + at * length; row != rows.end() - length)
            std::copy(rows.end() - length, rows.end(), row);
        rows.erase(rows.end() - length, rows.end());
    };
    drop(planes_, grid_->cols());
    drop(weights_, grid_->rows());
    drop(subtracted_, 1);
}

void Residual::subtract(const Path& path)
{
    subtract(path, model_->plane(path).data());
}

void Residual::subtract(const Path& path, const Complex* plane)
{
    if (path.gain == 0.0)
        return;
    const Matrix weights = path.gain * model_->array().response(path.omega[kArrival]);
    if (planes_.empty())
        planes_.reserve(kUsualPaths * grid_->cols());
    weights_.insert(weights_.end(), weights.data(), weights.data() + weights.size());
    planes_.insert(planes_.end(), plane, plane + grid_->cols());
    subtracted_.push_back(path);
}

double Residual::best(const Path& path, Axis axis, RootFinder finder) const
{
    return Climber(*this, path).best(axis, finder);
}

double Residual::delay_slip(const Path& path) const
{
    Climber climber(*this, path);
    const double before = climber.propose().energy;
    climber.path.omega[kDelay] = climber.best(kDelay, RootFinder::kBracket);
    const double step = climber.path.omega[kDelay] - path.omega[kDelay];
    return climber.propose().energy > 1.5 * before ? step : 0;
}

std::optional<Proposal> Residual::polish(const Path& start, double least_energy,
                                         double worthwhile) const
{
    // One pass over the grid serves every angle of arrival.
    Climber climber(*this, start);
    const Vector matches = across(climber.plane());
    const double norm = matches.size() * kernels::energy(climber.plane().data(), grid_->cols());
    const auto explained = [&] {
        const Matrix response = model_->array().response(climber.path.omega[kArrival]);
        return norm > 0 ? std::norm(response.row(0).dot(matches.transpose())) / norm : 0;
    };
    if (explained() < least_energy)
        return std::nullopt;
    climber.path.omega[kArrival] = climber.best(kArrival, RootFinder::kBracket, &matches);
    if (explained() < worthwhile)
        return Proposal{start, 0, 0};

    Proposal best = climber.propose();
    for (const Axis axis : {kDelay, kDoppler, kDeparture})
        climber.path.omega[axis] = climber.best(axis, RootFinder::kBracket);
    if (const Proposal next = climber.propose(); next.energy > best.energy)
        best = next;
    climber.path = best.path;

    // A path beyond the Doppler that was searched shows faintly at its alias inside.
    const Range& doppler = model_->user(start).ranges[kDoppler];
    const double alias =
        best.path.omega[kDoppler] - std::copysign(2 * kPi, best.path.omega[kDoppler]);
    if (model_->ici() && doppler.free() && std::abs(alias) <= doppler.limit) {
        climber.path.omega[kDoppler] = alias;
        // Where the leakage hardly tells them apart, the one nearer zero stands.
        const double bar = std::abs(alias) < std::abs(best.path.omega[kDoppler]) ? 1 / 1.1 : 1.1;
        if (const Proposal next = climber.propose(); next.energy > bar * best.energy)
            best = next;
    }
    return best;
}

Update Residual::relax(const Path& path, const Path& previous, double momentum,
                       const Relaxation& how)
{
    add(path);
    Climber climber(*this, path);
    // A gain that is off by a share of the best one explains less by that share squared.
    const Proposal start = climber.propose();
    const double explained =
        start.energy > 0 ? start.energy * (1 - std::norm(path.gain / start.path.gain - 1.0)) : 0;
    double change = 0;
    const auto note = [&](double move, double value) {
        change = std::max(change, std::abs(move) / std::max(std::abs(value), 1e-300));
    };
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
        note(wrap(climber.path.omega[axis] - now), climber.path.omega[axis]);
    }
    const Proposal end = climber.propose();
    note(std::abs(end.path.gain - path.gain), std::abs(end.path.gain));
    subtract(end.path, climber.plane().data());
    return {end.path, end.energy - explained, change};
}

} // namespace gr::multipath
