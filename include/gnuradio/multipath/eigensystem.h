// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

/// Eigen's eigenvalue solvers, compiled once.
namespace gr::multipath
{

struct Eigensystem {
    Eigen::VectorXd values;   ///< Rising.
    Eigen::MatrixXcd vectors; ///< A column for each.
};

Eigensystem eigensystem(const Matrix& hermitian);

/// Of any square matrix. Throws std::runtime_error if they do not converge.
Vector eigenvalues(const Eigen::MatrixXcd& matrix);

} // namespace gr::multipath
