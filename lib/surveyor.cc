// SPDX-License-Identifier: GPL-3.0-or-later
#include "surveyor.h"

#include <gnuradio/multipath/eigensystem.h>
#include <gnuradio/multipath/kernels.h>

#include <algorithm>
#include <cstring>

namespace gr::multipath
{
namespace
{

using kernels::kGroup;

/// The most pilots of one user for which the maps of a whole group of beams are kept.
constexpr Index kMostPilots = 1 << 18;
/// The share of further points that a short FFT is worth. Each further Doppler costs a transform
/// along delay too, which pays only in frames of this many symbols.
constexpr double kSpare = 0.12;
constexpr Index kLongFrame = 48;
/// The subcarriers of one beam that are matched at a time.
constexpr Index kRun = 64;
/// The values that a row of power has before its first point and after its last.
constexpr Index kMargin = 2 * kGroup;

/// How far a peak may lie from its point, in spacings. Noise can make the farther point the higher.
constexpr float kFurthest = 0.6F;

/// Where a peak lies from its point, in spacings, and by what factor it tops that point.
struct Summit {
    float offset = 0, factor = 1;
};

/// From the parabola through three logarithms.
Summit between(float before, float middle, float after)
{
    const float least = 0.05F * middle;
    const float left = std::log(std::max(before, least) / middle);
    const float right = std::log(std::max(after, least) / middle);
    if (left + right > -1e-4F)
        return {};
    const float slope = 0.5F * (right - left), curve = 0.5F * (right + left);
    const float offset = std::clamp(-0.5F * slope / curve, -kFurthest, kFurthest);
    return {offset, std::exp((slope + curve * offset) * offset)};
}

/// At an edge, from the one neighbour and the curvature that a path's peak has.
Summit beside(float middle, float neighbour, float towards, float curvature)
{
    const float fall = std::log(middle / std::max(neighbour, 0.05F * middle));
    const float offset = std::clamp(0.5F - 0.5F * fall / (curvature + 1e-9F), -0.5F, 0.5F);
    return {towards * offset, std::exp(curvature * offset * offset)};
}

Index count_bands(const Model& model, double reach)
{
    // A band of half a turn loses under 1 dB to the leakage that is left at its edges.
    const double period = 2 * kPi / model.symbols().step;
    const double widest = model.ici() ? std::min(kPi, period) : period;
    return std::max<Index>(1, std::lround(std::ceil(2 * reach / widest - 1e-9)));
}

} // namespace

Surveyor::Surveyor(std::shared_ptr<const Model> model, const std::vector<int>& users,
                   std::array<int, kAxes> least_points)
    : model_(std::move(model)), ranges_(model_->users()[users[0]].ranges),
      width_(model_->subcarriers().count), height_(model_->symbols().count),
      bands_count_(count_bands(*model_, ranges_[kDoppler].reach)),
      doppler_(height_, model_->symbols().step, 2 * ranges_[kDoppler].reach / bands_count_,
               points_in(2 * ranges_[kDoppler].reach / bands_count_, least_points[kDoppler]),
               height_ < kLongFrame ? 0 : kSpare),
      cyclic_(!model_->ici() &&
              std::abs(doppler_.points() * doppler_.spacing() - ranges_[kDoppler].period) < 1e-9)
{
    const int step = model_->subcarriers().step;
    const double span = 2 * ranges_[kDelay].reach;
    const auto small = [&](int user) { return model_->users()[user].pilots.size() <= kMostPilots; };
    if (span == 0 || (width_ <= kMostGrouped && model_->array().size() > 1 &&
                      std::all_of(users.begin(), users.end(), small))) {
        delay_sums_.emplace(width_, step, span, points_in(span, least_points[kDelay]), kSpare);
        group_ = kGroup;
        delays_ = delay_sums_->points();
    } else {
        group_ = 1;
        // A tenth fewer points cost less than the next size of FFT.
        delays_ = fast_length(std::max<Index>(width_, least_points[kDelay] * 9 / 10 / step));
        delay_fft_ = Fft<float>(Fft<float>::kForward, {delays_});
    }
    // Rows a power of two apart would compete for the same lines of the cache.
    pitch_ = padded(delays_) + kGroup;

    if (model_->ici())
        leakage_.emplace(model_->fft_len(), model_->symbol_len(), model_->subcarriers(),
                         model_->symbols());
    for (Index i = 0; i < bands_count_; ++i) {
        const double middle = ranges_[kDoppler].reach * (2 * i + 1 - bands_count_) / bands_count_;
        bands_.push_back({middle, phasors(model_->symbols(), -middle).cast<Single>(),
                          leakage_ ? leakage_->turn(-middle) : Leakage<float>::Turn()});
    }
    for (const int user : users)
        senders_.push_back(make_sender(user, least_points[kDeparture]));
}

Surveyor::Sender Surveyor::make_sender(int index, int least_angles) const
{
    const User& user = model_->users()[index];
    const auto [values, vectors] = eigensystem(user.gram);
    const Index lanes = (values.array() > 1e-9 * values.maxCoeff()).count();
    const Eigen::VectorXd roots = values.tail(lanes).cwiseSqrt();
    const Matrix basis = vectors.rightCols(lanes).transpose();
    Matrix white(lanes, user.pilots.cols());
    kernels::combine(roots.cwiseInverse().asDiagonal() * basis, user.pilots.data(), white.cols(),
                     nullptr, white.data());

    const double reach = user.ranges[kDeparture].reach;
    const Index angles = padded(points_in(2 * reach, least_angles));
    Sender sender{index, lanes, {}, Rows<float>(lanes, angles), {}, {}};
    for (Index i = 0; i < angles; ++i) {
        const double angle = sender.angles.emplace_back(reach * (2 * i + 1 - angles) / angles);
        const Matrix response = user.array.response(angle);
        const Vector weights =
            roots.asDiagonal() *
            kernels::inner(basis.data(), lanes, response.data(), 1, basis.cols());
        sender.steering.col(i) = weights.normalized().conjugate().cast<Single>();
    }

    if (group_ > 1)
        sender.pilots.resize(width_, height_ * lanes);
    else
        sender.pilots.setZero(lanes * height_, padded(width_));
    for (Index lane = 0; lane < lanes; ++lane)
        for (Index t = 0; t < height_; ++t)
            for (Index n = 0; n < width_; ++n)
                (group_ > 1 ? sender.pilots(n, t * lanes + lane)
                            : sender.pilots(lane * height_ + t, n)) =
                    Single(std::conj(white(lane, t * width_ + n)));

    for (const Band& band : bands_) {
        // An angle at which no ordinary set of pilots has a null.
        const Path path{index, {0, band.middle, 0, 1}, {}};
        const double kept = model_->plane(path).squaredNorm() / model_->sent(path).squaredNorm();
        sender.kept.push_back(static_cast<float>(kept > 0.05 ? kept : 0.05));
    }
    return sender;
}

Surveyor::Buffers Surveyor::make_buffers() const
{
    Index lanes = 0;
    for (const Sender& sender : senders_)
        lanes = std::max(lanes, sender.lanes);
    const Index rows = doppler_.points();
    Buffers buffers;
    buffers.unleaked.setZero(group_, height_ * width_);
    if (group_ > 1) {
        buffers.plane.setZero(width_, height_ * kGroup);
        buffers.matched.setZero(height_, lanes * kGroup);
        buffers.dopplers.setZero(rows, (width_ * lanes + 1) * kGroup);
        buffers.maps.setZero(rows, delays_ * lanes * kGroup);
    } else {
        buffers.plane.setZero(height_, padded(width_));
        buffers.matched.setZero(height_, kRun);
        buffers.dopplers.setZero(rows, lanes * pitch_);
        buffers.maps.setZero(rows, lanes * pitch_);
    }
    buffers.power.setZero(rows, (delays_ * group_ + 15) / 16 * 16 + 2 * kMargin);
    return buffers;
}

double Surveyor::spacing(Axis axis) const
{
    if (axis == kDoppler)
        return doppler_.spacing();
    return delay_sums_ ? delay_sums_->spacing() : 2 * kPi / (delays_ * model_->subcarriers().step);
}

void Surveyor::survey(Beam* beams, Index count, const std::vector<bool>& wanted, Buffers& buffers,
                      std::vector<std::vector<Candidate>>& found) const
{
    for (Index first = 0; first < count; first += group_)
        for (std::size_t band = 0; band < bands_.size(); ++band) {
            const Index taken = std::min(group_, count - first);
            gather(beams + first, taken, bands_[band], buffers);
            for (const Sender& sender : senders_) {
                if (!wanted[sender.user])
                    continue;
                group_ > 1 ? map_group(sender, buffers) : map_one(sender, buffers);
                collect(beams + first, taken, sender, band, buffers, &found[first]);
            }
        }
}

/// Fills the plane with the beams, the band's middle undone.
void Surveyor::gather(const Beam* beams, Index count, const Band& band, Buffers& buffers) const
{
    const Single* planes[kGroup];
    for (Index i = 0; i < group_; ++i) {
        planes[i] = i < count ? beams[i].plane : planes[0];
        if (leakage_ && i < count) {
            leakage_->apply(band.turn, planes[i], &buffers.unleaked(i, 0));
            planes[i] = &buffers.unleaked(i, 0);
        }
    }
    if (group_ == 1) {
        for (Index t = 0; t < height_; ++t)
            buffers.plane.row(t).head(width_) =
                band.centring[t] * Eigen::RowVectorXcf::Map(planes[0] + t * width_, width_);
        return;
    }
    for (Index n = 0; n < width_; ++n) {
        Single* column = &buffers.plane(n, 0);
        for (Index t = 0; t < height_; ++t)
            for (Index i = 0; i < kGroup; ++i)
                std::memcpy(column + t * kGroup + i, planes[i] + t * width_ + n, sizeof(Single));
        if (band.middle != 0)
            kernels::spread(column, band.centring.data(), height_, 1, column);
    }
}

/// The maps as [Doppler, delay, lane, beam], and their power as [Doppler, delay, beam].
void Surveyor::map_group(const Sender& sender, Buffers& buffers) const
{
    const Index columns = sender.lanes * kGroup;
    for (Index n = 0; n < width_; ++n) {
        kernels::spread(&buffers.plane(n, 0), &sender.pilots(n, 0), height_, sender.lanes,
                        buffers.matched.data());
        doppler_(buffers.matched.data(), columns, columns, &buffers.dopplers(0, n * columns),
                 buffers.dopplers.cols());
    }
    for (Index row = 0; row < doppler_.points(); ++row) {
        (*delay_sums_)(&buffers.dopplers(row, 0), columns, columns, &buffers.maps(row, 0), columns);
        kernels::power(&buffers.maps(row, 0), sender.lanes, kGroup, delays_ * kGroup,
                       &buffers.power(row, kMargin), columns);
    }
}

/// The maps as [Doppler, lane, delay], and their power as [Doppler, delay].
void Surveyor::map_one(const Sender& sender, Buffers& buffers) const
{
    for (Index lane = 0; lane < sender.lanes; ++lane)
        for (Index n = 0; n < width_; n += kRun) {
            const Index count = std::min(kRun, padded(width_) - n);
            for (Index t = 0; t < height_; ++t)
                kernels::multiply(&buffers.plane(t, n), &sender.pilots(lane * height_ + t, n),
                                  count, &buffers.matched(t, 0));
            doppler_(buffers.matched.data(), kRun, count, &buffers.dopplers(0, lane * pitch_ + n),
                     buffers.dopplers.cols());
        }
    for (Index row = 0; row < doppler_.points(); ++row) {
        for (Index at = 0; at < sender.lanes * pitch_; at += pitch_)
            (*delay_fft_)(&buffers.dopplers(row, at), &buffers.maps(row, at));
        kernels::power(&buffers.maps(row, 0), sender.lanes, pitch_, delays_,
                       &buffers.power(row, kMargin));
    }
}

void Surveyor::collect(Beam* beams, Index count, const Sender& sender, std::size_t band,
                       Buffers& buffers, std::vector<Candidate>* found) const
{
    const Index rows = doppler_.points(), length = delays_ * group_;
    const auto power = [&](Index row) { return &buffers.power(row, kMargin); };
    float tops[kGroup] = {}, least[kGroup];
    for (Index row = 0; row < rows; ++row) {
        kernels::largest_by_place(power(row), length, tops);
        std::copy_n(power(row), group_, power(row) + length);
        std::copy_n(power(row) + length - group_, group_, power(row) - group_);
    }
    const float kept = sender.kept[band];
    for (Index i = 0; i < kGroup && i % group_ < count; ++i)
        beams[i % group_].top = std::max(beams[i % group_].top, tops[i]);
    for (Index i = 0; i < kGroup; ++i) {
        const Beam& beam = beams[std::min(i % group_, count - 1)];
        least[i] = i % group_ < count ? kept * std::max(beam.least, kBeamRange * beam.top) : 1e30F;
    }

    const auto& ranges = model_->users()[sender.user].ranges;
    const auto curvature =
        static_cast<float>(std::pow(ranges[kDoppler].spread * doppler_.spacing(), 2));
    for (Index row = 0; row < rows; ++row) {
        const Index below = row > 0 ? row - 1 : cyclic_ ? rows - 1 : row;
        const Index above = row + 1 < rows ? row + 1 : cyclic_ ? 0 : row;
        const float *before = power(below), *here = power(row), *after = power(above);
        kernels::peaks({before, here, after, length, group_}, least, buffers.places);
        for (const Index at : buffers.places) {
            const Index beam = at % group_, point = at / group_;
            const auto rise = [&](float one, float other) {
                return 1 + kernels::kRise * std::abs(one - other) / here[at];
            };
            const float most =
                rise(here[at - group_], here[at + group_]) * rise(before[at], after[at]);
            Index angle = 0;
            const Index lane_stride = group_ > 1 ? kGroup : pitch_;
            const auto lanes = [&](Index r, Index p) {
                return &buffers.maps(r, p * (group_ > 1 ? sender.lanes * kGroup : 1) + beam);
            };
            const float coherent = kernels::best_column(lanes(row, point), lane_stride,
                                                        sender.steering, least[beam] / most, angle);
            if (angle < 0)
                continue;
            // The other angles would only add noise to the peak's shape.
            const auto towards = [&](Index r, Index p) {
                const Single* values = lanes(r, (p + delays_) % delays_);
                Single sum = 0;
                for (Index lane = 0; lane < sender.lanes; ++lane)
                    sum += values[lane * lane_stride] * sender.steering(lane, angle);
                return sum.real() * sum.real() + sum.imag() * sum.imag();
            };
            const Summit delay =
                between(towards(row, point - 1), coherent, towards(row, point + 1));
            const float low = towards(below, point), high = towards(above, point);
            const Summit doppler = below == row && above == row ? Summit{}
                                   : below == row ? beside(coherent, high, 1, curvature)
                                   : above == row ? beside(coherent, low, -1, curvature)
                                                  : between(low, coherent, high);
            const float energy = coherent * delay.factor * doppler.factor;
            const double place = static_cast<double>(point) + delay.offset;
            Path path{sender.user,
                      {delay_sums_ ? delay_sums_->frequency(place)
                                   : std::remainder(place, delays_) * spacing(kDelay),
                       bands_[band].middle + doppler_.frequency(row + doppler.offset),
                       beams[beam].omega, sender.angles[angle]},
                      {}};
            // The FFT spans more than a comb's own period.
            if (energy <= least[beam] ||
                std::abs(path.omega[kDelay]) > ranges[kDelay].reach + spacing(kDelay))
                continue;
            for (const Axis axis : {kDoppler, kArrival})
                path.omega[axis] =
                    std::clamp(path.omega[axis], -ranges[axis].limit, ranges[axis].limit);
            found[beam].push_back({path, energy / kept});
        }
    }
}

} // namespace gr::multipath
