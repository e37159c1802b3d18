// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/eigensystem.h>

#include <Eigen/Eigenvalues>

#include <stdexcept>

namespace gr::multipath
{

Eigensystem eigensystem(const Matrix& hermitian)
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(hermitian);
    return {solver.eigenvalues(), solver.eigenvectors()};
}

Vector eigenvalues(const Eigen::MatrixXcd& matrix)
{
    const Eigen::ComplexSchur<Eigen::MatrixXcd> schur(matrix, false);
    if (schur.info() != Eigen::Success)
        throw std::runtime_error("a matrix's eigenvalues did not converge");
    return schur.matrixT().diagonal();
}

} // namespace gr::multipath
