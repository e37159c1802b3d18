// SPDX-License-Identifier: GPL-3.0-or-later
#include "binding.h"

#include <gnuradio/multipath/kernels.h>

/// The tiled kernels, so that tests can hold them to plain matrix products.
void bind_kernels(py::module_& m)
{
    py::enum_<kernels::Instructions>(m, "Instructions", py::module_local())
        .value("baseline", kernels::Instructions::kBaseline)
        .value("avx2", kernels::Instructions::kAvx2)
        .value("avx512", kernels::Instructions::kAvx512);
    m.def("instructions", &kernels::instructions);
    m.def("limit_instructions", &kernels::limit_instructions);
    m.def("inner", [](const Matrix& a, const Matrix& b) {
        if (a.cols() != b.cols())
            throw std::invalid_argument("the rows differ in length");
        return kernels::inner(a.data(), a.rows(), b.data(), b.rows(), a.cols());
    });
    m.def("gram", [](const Matrix& a) { return kernels::gram(a.data(), a.rows(), a.cols()); });
    m.def("combine", [](const Matrix& weights, const Matrix& rows, Matrix start) {
        if (weights.cols() != rows.rows() || start.rows() != weights.rows() ||
            start.cols() != rows.cols())
            throw std::invalid_argument("the shapes do not match");
        kernels::combine(weights, rows.data(), rows.cols(), start.data(), start.data());
        return start;
    });
}
