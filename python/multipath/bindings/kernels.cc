// SPDX-License-Identifier: GPL-3.0-or-later
// The tuned kernels, so that tests can hold them to plain twins and benchmarks can time them.
#include "binding.h"

#include <gnuradio/multipath/fourier.h>
#include <gnuradio/multipath/kernels.h>

namespace
{

using kernels::kGroup;
using Reals = Eigen::VectorXf;

/// How often each kernel runs in a call, so that a timing can leave out the call itself.
thread_local int repeats = 1;

template <class Work>
void repeat(const Work& work)
{
    for (int i = 0; i < repeats; ++i)
        work();
}

void require(bool fits)
{
    if (!fits)
        throw std::invalid_argument("the shapes do not suit the kernel");
}

void bind_products(py::module_& m)
{
    m.def("inner", [](const Matrix& a, const Matrix& b) {
        require(a.cols() == b.cols());
        Matrix out;
        repeat([&] { out = kernels::inner(a.data(), a.rows(), b.data(), b.rows(), a.cols()); });
        return out;
    });
    m.def("gram", [](const Matrix& a) {
        Matrix out;
        repeat([&] { out = kernels::gram(a.data(), a.rows(), a.cols()); });
        return out;
    });
    m.def("combine", [](const Matrix& weights, const Matrix& rows, const Matrix& start) {
        require(weights.cols() == rows.rows() && start.rows() == weights.rows() &&
                start.cols() == rows.cols());
        Matrix out(start.rows(), start.cols());
        repeat(
            [&] { kernels::combine(weights, rows.data(), rows.cols(), start.data(), out.data()); });
        return out;
    });
    m.def("fourier", [](const Rows<float>& in, int step, double span, Index points, double spare) {
        require(in.rows() > 0 && in.cols() % kGroup == 0 && step > 0);
        const Fourier fourier(in.rows(), step, span, points, spare);
        Rows<float> out(fourier.points(), in.cols());
        repeat([&] { fourier(in.data(), in.cols(), in.cols(), out.data(), in.cols()); });
        return std::tuple(out, fourier.frequency(0), fourier.spacing());
    });
    m.def("best_column", [](const Eigen::VectorXcf& a, const Rows<float>& columns, float least) {
        require(a.size() == columns.rows() && columns.cols() % kGroup == 0);
        Index column = 0;
        const float best = kernels::best_column(a.data(), 1, columns, least, column);
        return std::pair(best, column);
    });
}

/// Those that come in both precisions.
template <class T>
void bind_both(py::module_& m, const std::string& suffix)
{
    m.def(("multiply" + suffix).c_str(), [](const Rows<T>& a, const Rows<T>& b) {
        require(a.size() == b.size());
        Rows<T> out(a.rows(), a.cols());
        repeat([&] { kernels::multiply(a.data(), b.data(), a.size(), out.data()); });
        return out;
    });
    m.def(("energy" + suffix).c_str(),
          [](const Rows<T>& a) { return kernels::energy(a.data(), a.size()); });
    m.def(("convolve" + suffix).c_str(), [](const Eigen::Matrix<T, Eigen::Dynamic, 1>& taps,
                                            const Rows<T>& in) {
        require(in.cols() >= 2 * kGroup && taps.size() == 2 * in.cols() - 1);
        Rows<T> out(in.rows(), in.cols());
        repeat([&] {
            kernels::convolve(&taps[in.cols() - 1], in.data(), in.rows(), in.cols(), out.data());
        });
        return out;
    });
}

void bind_elementwise(py::module_& m)
{
    m.def("multiply_conj", [](Matrix a, const Matrix& b) {
        require(a.size() == b.size());
        kernels::multiply_conj(a.data(), b.data(), a.size(), a.data());
        return a;
    });
    m.def("spread", [](const Rows<float>& a, const Rows<float>& factors) {
        require(a.cols() == kGroup && a.rows() == factors.rows());
        Rows<float> out(a.rows(), factors.cols() * kGroup);
        repeat([&] {
            kernels::spread(a.data(), factors.data(), a.rows(), factors.cols(), out.data());
        });
        return out;
    });
    m.def("power", [](const Rows<float>& a) {
        Reals out(a.cols());
        kernels::power(a.data(), a.rows(), a.cols(), a.cols(), out.data());
        return out;
    });
    m.def("grouped_power", [](const Rows<float>& groups) {
        require(groups.cols() % kGroup == 0);
        Reals out(groups.rows() * kGroup);
        repeat([&] {
            kernels::power(groups.data(), groups.cols() / kGroup, kGroup, out.size(), out.data(),
                           groups.cols());
        });
        return out;
    });
    m.def("scale", [](double factor, Matrix a) {
        kernels::scale(factor, a.size(), a.data());
        return a;
    });
    m.def("narrow", [](const Matrix& a, double scale) {
        Rows<float> out(a.rows(), a.cols());
        kernels::narrow(a.data(), scale, a.size(), out.data());
        return out;
    });
    m.def("widen", [](const Rows<float>& a) {
        Matrix out(a.rows(), a.cols());
        kernels::widen(a.data(), a.size(), out.data());
        return out;
    });
}

void bind_maxima(py::module_& m)
{
    m.def("largest", [](const Reals& a) { return kernels::largest(a.data(), a.size()); });
    m.def("largest_part",
          [](const Matrix& a) { return kernels::largest_part(a.data(), a.size()); });
    m.def("largest_by_place", [](const Reals& a, Reals tops) {
        require(tops.size() == kGroup);
        kernels::largest_by_place(a.data(), a.size(), tops.data());
        return tops;
    });
    m.def("keep_larger", [](const Reals& a, float weight, Reals best) {
        require(a.size() == best.size());
        kernels::keep_larger(a.data(), weight, a.size(), best.data());
        return best;
    });
    // The rows have a margin at both ends, which holds the outermost neighbours.
    constexpr Index kMargin = 4 * kGroup;
    m.attr("MARGIN") = kMargin;
    m.attr("RISE") = kernels::kRise;
    m.def("peaks", [](const Reals& before, const Reals& here, const Reals& after, Index step,
                      const Reals& least) {
        require(before.size() == here.size() && after.size() == here.size() &&
                here.size() > 2 * kMargin && step > 0 && step <= kGroup && least.size() == kGroup);
        std::vector<int> places;
        repeat([&] {
            kernels::peaks({&before[kMargin], &here[kMargin], &after[kMargin],
                            here.size() - 2 * kMargin, step},
                           least.data(), places);
        });
        return places;
    });
}

} // namespace

void bind_kernels(py::module_& core)
{
    py::enum_<kernels::Instructions>(core, "Instructions", py::module_local())
        .value("baseline", kernels::Instructions::kBaseline)
        .value("avx2", kernels::Instructions::kAvx2)
        .value("avx512", kernels::Instructions::kAvx512);
    core.def("instructions", &kernels::instructions);
    core.def("limit_instructions", &kernels::limit_instructions);

    py::module_ m = core.def_submodule("kernels");
    m.def("set_repeats", [](int count) { repeats = std::max(count, 1); });
    m.def("at_the_limit", &kernels::at_the_limit);
    m.def("copy", [](const Rows<float>& a) {
        Rows<float> out(a.rows(), a.cols());
        Single* volatile to = out.data(); // Or one copy would stand for all.
        repeat([&] { std::copy_n(a.data(), a.size(), to); });
        return out;
    });
    bind_products(m);
    bind_both<double>(m, "");
    bind_both<float>(m, "_single");
    bind_elementwise(m);
    bind_maxima(m);
}
