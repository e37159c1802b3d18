// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <array>
#include <complex>
#include <memory>

namespace gr::multipath
{

using Complex = std::complex<double>;
using Single = std::complex<float>;
using Index = Eigen::Index;
using Vector = Eigen::VectorXcd;

template <class T>
using Rows = Eigen::Matrix<std::complex<T>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Matrix = Rows<double>;

/// A matrix of unset values, in memory that is kept for the next one of its size. The system's
/// allocator would hand such blocks back, and page them in again for every frame.
std::shared_ptr<Matrix> pooled(Index rows, Index columns);

inline constexpr double kPi = 3.14159265358979323846;

/// A path's coordinates, conjugate to subcarrier n, symbol t and antennas u and v.
enum Axis : int { kDelay, kDoppler, kArrival, kDeparture };
inline constexpr int kAxes = 4;

/// One path. Without leakage it adds to cell (u, t, n)
///     gain * sum_v x[v,t,n] * exp(j * omega . (n, t, u, v)).
struct Path {
    int user = 0;
    std::array<double, kAxes> omega{}; ///< Phase steps in radians, indexed by Axis.
    Complex gain{};
};

/// The integers first, first + step, ...
struct Lattice {
    int first = 0;
    int step = 1;
    int count = 1;

    int operator[](Index i) const { return first + step * static_cast<int>(i); }
};

/// The values that one coordinate of one user's paths may take.
struct Range {
    double reach = 0;  ///< Paths are looked for in [-reach, reach]; 0 holds the coordinate at 0.
    double limit = 0;  ///< No path leaves [-limit, limit]; may be infinite.
    double period = 0; ///< Values this far apart differ at most in their leakage.
    double spread = 0; ///< The RMS of the axis's index; the resolution is about its inverse.

    bool free() const { return reach > 0; }
};

/// exp(j * omega * index) for each index of the lattice.
inline Vector phasors(const Lattice& lattice, double omega)
{
    Vector out(lattice.count);
    const Complex turn = std::polar(1.0, omega * lattice.step);
    const Complex leap = (turn * turn) * (turn * turn);
    // Four recurrences overlap, and restart often enough to keep rounding near one product's.
    for (Index i = 0; i < out.size(); ++i)
        if (i % 64 >= 4)
            out[i] = out[i - 4] * leap;
        else if (i % 64 > 0)
            out[i] = out[i - 1] * turn;
        else
            out[i] = lattice[i] == 0 ? 1.0 : std::polar(1.0, omega * lattice[i]);
    return out;
}

} // namespace gr::multipath
