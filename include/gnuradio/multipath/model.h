// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/array.h>
#include <gnuradio/multipath/leakage.h>

#include <optional>
#include <vector>

namespace gr::multipath
{

/// One user's pilots, and where its paths may lie.
struct User {
    User(Matrix pilots, std::array<Range, kAxes> ranges);

    /// The complex values that one path takes up: a gain, and half a value for each coordinate.
    double spent() const;

    Matrix pilots; ///< [transmit antenna, cell]
    std::array<Range, kAxes> ranges;
    Array array;
    Matrix gram; ///< Inner products between the antennas' pilots.
};

/// What a path looks like in a grid: an array response times a plane.
///
/// A plane is flat over [symbol, subcarrier] of two lattices, and zero where no user sends. A grid
/// is [receive antenna, cell]. A model never changes, so threads may share it.
class Model
{
public:
    /// Rows of planes_with_slopes().
    enum Slope : int { kValue, kByDelay, kByDoppler, kByDeparture, kPlanes };

    /// With `reject_dc`, planes lose their mean over the symbols at subcarrier 0, where a
    /// receiver's DC offset lies. Grids must have lost theirs.
    Model(int fft_len, int symbol_len, Lattice subcarriers, Lattice symbols, int antennas,
          std::vector<User> users, bool ici, bool reject_dc);

    int fft_len() const { return fft_len_; }
    int symbol_len() const { return symbol_len_; }
    const Lattice& subcarriers() const { return subcarriers_; }
    const Lattice& symbols() const { return symbols_; }
    const Array& array() const { return array_; }
    const std::vector<User>& users() const { return users_; }
    bool ici() const { return leakage_.has_value(); }
    Index plane_size() const { return Index{subcarriers_.count} * symbols_.count; }
    Index sent_cells() const { return plane_size() - static_cast<Index>(silent_.size()); }
    Index used_cells() const { return sent_cells() - (dc_.empty() ? 0 : 1); }

    /// The model in which each user's omega along delay grows by its drift from symbol to symbol,
    /// and is the path's own at `middle_symbol`.
    Model drifting(const std::vector<double>& drifts, double middle_symbol) const;
    const std::vector<double>& drifts() const { return drifts_; }

    /// Takes the mean over the symbols out of subcarrier 0, if the model rejects it.
    void reject_dc(Complex* plane) const;

    /// Throws std::out_of_range if the path's user does not exist.
    const User& user(const Path& path) const;

    /// Throws std::invalid_argument unless `grid` has this model's shape.
    void check(const Matrix& grid) const;

    /// exp(j (omega_delay n + omega_doppler t)) for every cell.
    Vector ramp(const Path& path) const;

    /// The pilots as sent towards the path, and `order` derivatives by the departure angle.
    Matrix sent(const Path& path, int order = 0) const;

    /// The plane of a path of unit gain.
    Vector plane(const Path& path) const;

    /// Turns the product of ramp() and sent() into the plane, in place.
    void receive(const Path& path, Complex* plane) const;

    /// The plane and its derivatives, the latter as rows in the order of Slope. Derivatives only
    /// steer steps and size error bars, so their leakage is in single precision.
    void planes_with_slopes(const Path& path, Complex* plane, Complex* slopes) const;

    /// out = j n plane for kDelay, and j t plane for kDoppler.
    void differentiate(Axis axis, const Complex* plane, Complex* out) const;

    /// The adjoint of the path's leakage, in place and in single precision. Does nothing where
    /// leakage is not modelled.
    void unleak(const Path& path, Complex* planes, Index count = 1) const;

    /// The share of each other path's signature that would lie along this one's, if they agreed on
    /// one axis.
    std::vector<double> coherence_apart_from(Axis axis, const Path& path,
                                             std::vector<Path> others) const;

    /// The grid of the paths, with their gains.
    Matrix synthesise(const std::vector<Path>& paths) const;

private:
    void silence(Complex* plane) const;
    void leak_roughly(const Leakage<float>::Turn& turn, const Complex* plane, Complex* out) const;

    int fft_len_;
    int symbol_len_;
    Lattice subcarriers_;
    Lattice symbols_;
    Array array_;
    std::vector<User> users_;
    std::vector<double> drifts_;
    std::vector<Index> silent_, dc_;
    Matrix factors_; ///< j n and j t of every cell.
    std::optional<Leakage<double>> leakage_;
    std::optional<Leakage<float>> rough_leakage_;
};

} // namespace gr::multipath
