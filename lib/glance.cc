// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/glance.h>
#include <gnuradio/multipath/kernels.h>

#include <algorithm>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// The least share of the energy at one delay. A tone may fill the subspace too, but has none.
constexpr double kLeastPeak = 0.1;
/// Only a part of a frame: the least share of the better half, and the most that the other may
/// have of what that has beyond chance.
constexpr double kClearHalf = 0.7, kEmptyHalf = 0.25;

/// [row of a, row of b]
Matrix products(const Matrix& a, const Matrix& b)
{
    return kernels::inner(a.data(), a.rows(), b.data(), b.rows(), a.cols());
}

Eigen::VectorXd energies(const Matrix& rows)
{
    return rows.rowwise().squaredNorm();
}

} // namespace

Glance::Glance(Matrix matched, Matrix probes, std::vector<double> delays,
               std::vector<Subspace> subspaces, Levels levels)
    : matched_(std::move(matched)), probes_(std::move(probes)), delays_(std::move(delays)),
      subspaces_(std::move(subspaces)), levels_(levels)
{
    const auto fits = [&](const Matrix& rows) {
        return rows.rows() > 0 && rows.cols() == matched_.cols();
    };
    if (matched_.rows() < 2 || !fits(probes_) || subspaces_.empty() ||
        static_cast<Index>(delays_.size()) != probes_.rows() ||
        !std::all_of(subspaces_.begin(), subspaces_.end(),
                     [&](const Subspace& each) { return fits(each.basis) && fits(each.outside); }))
        throw std::invalid_argument("a glance needs two symbols, and rows of their width");
}

Matrix Glance::channels(const Matrix& grid) const
{
    Matrix out(grid.rows() * matched_.rows(), matched_.cols());
    for (Index u = 0; u < grid.rows(); ++u)
        kernels::multiply(&grid(u, 0), matched_.data(), plane_size(),
                          out.data() + u * plane_size());
    return out;
}

double Glance::doppler(const Matrix& grid) const
{
    const Matrix inside = products(subspaces_[0].basis, channels(grid));
    Complex turn = 0;
    for (Index row = 1; row < inside.cols(); ++row)
        if (row % matched_.rows())
            turn += inside.col(row - 1).dot(inside.col(row));
    return std::arg(turn);
}

std::optional<Glance::Verdict> Glance::judge(const Matrix& grid) const
{
    const Matrix rows = channels(grid), &basis = subspaces_[0].basis;
    const Eigen::VectorXd all = energies(rows), inside = energies(products(rows, basis));
    Eigen::Array2d halves{0, 0}, shares{0, 0};
    for (Index row = 0; row < rows.rows(); ++row) {
        const Index half = row % matched_.rows() >= matched_.rows() / 2;
        halves[half] += all[row];
        shares[half] += inside[row];
    }
    Index strongest = 0;
    const double peak = energies(products(probes_, rows)).maxCoeff(&strongest);
    if (!(halves.minCoeff() > 1e-4 * halves.maxCoeff() && peak > kLeastPeak * all.sum()))
        return std::nullopt;
    shares /= halves;

    const double chance = static_cast<double>(basis.rows()) / static_cast<double>(basis.cols());
    Verdict out{std::nullopt, delays_[strongest],
                (inside.sum() / all.sum() - chance) / (1 - chance)};
    if (shares.maxCoeff() > std::max(kClearHalf, levels_.frame) &&
        shares.minCoeff() - chance < kEmptyHalf * (shares.maxCoeff() - chance))
        return out;
    if (shares.minCoeff() > levels_.frame)
        for (const Subspace& subspace : subspaces_)
            if (holds_all(subspace, rows)) {
                out.shift = subspace.shift;
                return out;
            }
    return std::nullopt;
}

bool Glance::holds_all(const Subspace& subspace, const Matrix& channels) const
{
    const double left = channels.squaredNorm() - products(subspace.basis, channels).squaredNorm();
    const auto freedom =
        static_cast<double>(channels.rows() * (channels.cols() - subspace.basis.rows()));
    return energies(products(subspace.outside, channels)).maxCoeff() <
           levels_.path * left / freedom;
}

} // namespace gr::multipath
