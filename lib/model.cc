// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/model.h>

#include <stdexcept>

namespace gr::multipath
{

User::User(Matrix pilots_, std::array<Range, kAxes> ranges_)
    : pilots(std::move(pilots_)), ranges(ranges_), array(static_cast<int>(pilots.rows())),
      gram(kernels::gram(pilots.data(), pilots.rows(), pilots.cols()))
{
    if (!(gram.trace().real() > 0) || !gram.allFinite())
        throw std::invalid_argument("a user's pilots must be finite and not all zero");
}

double User::spent() const
{
    double total = 1;
    for (const Range& range : ranges)
        total += range.free() ? 0.5 : 0;
    return total;
}

Model::Model(int fft_len, int symbol_len, Lattice subcarriers, Lattice symbols, int antennas,
             std::vector<User> users, bool ici, bool reject_dc)
    : fft_len_(fft_len), symbol_len_(symbol_len), subcarriers_(subcarriers), symbols_(symbols),
      array_(antennas), users_(std::move(users)), drifts_(users_.size())
{
    if (antennas < 1 || users_.empty() || symbols.count < 1 || symbols.step < 1 ||
        subcarriers.count < 1 || subcarriers.step < 1 || symbol_len < fft_len ||
        Index{subcarriers.count - 1} * subcarriers.step >= fft_len)
        throw std::invalid_argument("the model's sizes do not describe an OFDM frame");

    Eigen::RowVectorXd sent_power = Eigen::RowVectorXd::Zero(plane_size());
    for (const User& user : users_) {
        if (user.pilots.cols() != plane_size())
            throw std::invalid_argument("a user's pilots do not match the lattices");
        sent_power += user.pilots.cwiseAbs2().colwise().sum();
    }
    factors_.resize(2, plane_size());
    for (Index cell = 0; cell < plane_size(); ++cell) {
        if (sent_power[cell] == 0)
            silent_.push_back(cell);
        else if (reject_dc && subcarriers[cell % subcarriers.count] == 0)
            dc_.push_back(cell);
        factors_(kDelay, cell) = Complex(0, subcarriers[cell % subcarriers.count]);
        factors_(kDoppler, cell) = Complex(0, symbols[cell / subcarriers.count]);
    }
    if (ici) {
        leakage_.emplace(fft_len, symbol_len, subcarriers, symbols);
        rough_leakage_.emplace(fft_len, symbol_len, subcarriers, symbols);
    }
}

Model Model::drifting(const std::vector<double>& drifts, double middle_symbol) const
{
    Model other = *this;
    for (std::size_t user = 0; user < users_.size(); ++user) {
        other.drifts_[user] += drifts.at(user);
        Matrix& pilots = other.users_[user].pilots;
        for (Index t = 0; t < symbols_.count && drifts[user] != 0; ++t) {
            const Vector turns =
                phasors(subcarriers_, drifts[user] * (symbols_[t] - middle_symbol));
            for (Index v = 0; v < pilots.rows(); ++v) {
                Complex* symbol = &pilots(v, t * turns.size());
                kernels::multiply(symbol, turns.data(), turns.size(), symbol);
            }
        }
    }
    return other;
}

const User& Model::user(const Path& path) const
{
    return users_.at(static_cast<std::size_t>(path.user));
}

void Model::check(const Matrix& grid) const
{
    if (grid.rows() != array_.size() || grid.cols() != plane_size())
        throw std::invalid_argument("the grid does not have the model's shape");
}

Vector Model::ramp(const Path& path) const
{
    Vector out(plane_size());
    kernels::combine(phasors(symbols_, path.omega[kDoppler]),
                     phasors(subcarriers_, path.omega[kDelay]).data(), subcarriers_.count, nullptr,
                     out.data());
    return out;
}

Matrix Model::sent(const Path& path, int order) const
{
    const User& sender = user(path);
    Matrix out(order + 1, plane_size());
    kernels::combine(sender.array.response(path.omega[kDeparture], order), sender.pilots.data(),
                     plane_size(), nullptr, out.data());
    return out;
}

Vector Model::plane(const Path& path) const
{
    Vector out = ramp(path);
    kernels::multiply(out.data(), sent(path).data(), plane_size(), out.data());
    receive(path, out.data());
    return out;
}

void Model::receive(const Path& path, Complex* plane) const
{
    if (leakage_)
        leakage_->apply(leakage_->turn(path.omega[kDoppler]), plane, plane);
    silence(plane);
}

void Model::planes_with_slopes(const Path& path, Complex* plane, Complex* slopes) const
{
    const Index size = plane_size();
    const auto row = [&](int slope) {
        return slope == kValue ? plane : slopes + (slope - 1) * size;
    };
    const Vector turns = ramp(path);
    const Matrix pilots = sent(path, 1);
    kernels::multiply(turns.data(), &pilots(0, 0), size, row(kValue));
    kernels::multiply(turns.data(), &pilots(1, 0), size, row(kByDeparture));
    differentiate(kDelay, row(kValue), row(kByDelay));
    if (!leakage_) {
        differentiate(kDoppler, row(kValue), row(kByDoppler));
        for (int slope = 0; slope < kPlanes; ++slope)
            silence(row(slope));
        return;
    }

    const Matrix turn = leakage_->turn(path.omega[kDoppler]);
    const Leakage<float>::Turn rough_turn = turn.cast<Single>();
    leak_roughly(rough_turn, row(kByDelay), row(kByDelay));
    if (user(path).array.size() > 1)
        leak_roughly(rough_turn, row(kByDeparture), row(kByDeparture));
    // Doppler turns the phase both from symbol to symbol and within each.
    Vector within(size);
    leak_roughly(rough_leakage_->turn(path.omega[kDoppler], true), row(kValue), within.data());
    leakage_->apply(turn, row(kValue), row(kValue));
    differentiate(kDoppler, row(kValue), row(kByDoppler));
    Eigen::Map<Vector>(row(kByDoppler), size) += within;
    for (int slope = 0; slope < kPlanes; ++slope)
        silence(row(slope));
}

void Model::differentiate(Axis axis, const Complex* plane, Complex* out) const
{
    kernels::multiply(plane, &factors_(axis, 0), plane_size(), out);
}

void Model::unleak(const Path& path, Complex* planes, Index count) const
{
    if (!leakage_)
        return;
    const Leakage<float>::Turn turn = rough_leakage_->turn(-path.omega[kDoppler]);
    for (Complex* plane = planes; count-- > 0; plane += plane_size())
        leak_roughly(turn, plane, plane);
}

void Model::leak_roughly(const Leakage<float>::Turn& turn, const Complex* plane, Complex* out) const
{
    Rows<float> rough(1, plane_size());
    kernels::narrow(plane, 1, rough.size(), rough.data());
    rough_leakage_->apply(turn, rough.data(), rough.data());
    kernels::widen(rough.data(), rough.size(), out);
}

std::vector<double> Model::coherence_apart_from(Axis axis, const Path& path,
                                                std::vector<Path> others) const
{
    const auto share = [](const Complex* a, const Complex* b, Index size) {
        const double norms = kernels::energy(a, size) * kernels::energy(b, size);
        return norms > 0 ? std::norm(kernels::inner(a, 1, b, 1, size)(0, 0)) / norms : 0;
    };
    const Vector own_plane = plane(path);
    const Matrix own_response = array_.response(path.omega[kArrival]);
    std::vector<double> out;
    for (Path& other : others) {
        other.omega[axis] = path.omega[axis];
        out.push_back(share(own_plane.data(), plane(other).data(), plane_size()) *
                      share(own_response.data(), array_.response(other.omega[kArrival]).data(),
                            array_.size()));
    }
    return out;
}

Matrix Model::synthesise(const std::vector<Path>& paths) const
{
    const auto count = static_cast<Index>(paths.size());
    Matrix planes(count, plane_size()), weights(array_.size(), count);
    Index i = 0;
    for (const Path& path : paths) {
        planes.row(i) = plane(path).transpose();
        weights.col(i++) = path.gain * array_.response(path.omega[kArrival]).transpose();
    }
    Matrix grid(array_.size(), plane_size());
    kernels::combine(weights, planes.data(), plane_size(), nullptr, grid.data());
    return grid;
}

void Model::silence(Complex* plane) const
{
    for (const Index cell : silent_)
        plane[cell] = 0;
    reject_dc(plane);
}

void Model::reject_dc(Complex* plane) const
{
    Complex sum = 0;
    for (const Index cell : dc_)
        sum += plane[cell];
    for (const Index cell : dc_)
        plane[cell] -= sum / static_cast<double>(dc_.size());
}

} // namespace gr::multipath
