// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/correlate.h>
#include <gnuradio/multipath/fit.h>
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/residue.h>
#include <gnuradio/multipath/search.h>

#include <pybind11/complex.h>
#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::multipath;
using namespace pybind11::literals;

namespace
{

// Arguments are copied before the GIL goes, and results after it is back.
using NoGil = py::call_guard<py::gil_scoped_release>;
using Omega = std::array<double, kAxes>;

/// Nothing here is shared with other extensions, whichever pybind11 built them.
template <class T, class... Options>
py::class_<T, Options...> local_class(py::module_& m, const char* name)
{
    return {m, name, py::module_local()};
}

Axis checked(unsigned axis)
{
    if (axis >= kAxes)
        throw std::out_of_range("there are four axes");
    return static_cast<Axis>(axis);
}

void bind_model(py::module_& m)
{
    local_class<Path>(m, "Path")
        .def(py::init<int, Omega, Complex>(), "user"_a, "omega"_a, "gain"_a = Complex{})
        .def_readonly("user", &Path::user)
        .def_readonly("omega", &Path::omega)
        .def_readonly("gain", &Path::gain);
    local_class<Lattice>(m, "Lattice").def(py::init<int, int, int>());
    local_class<Range>(m, "Range").def(py::init<double, double, double>());
    local_class<User>(m, "User").def(py::init<Matrix, std::array<Range, kAxes>>());
    local_class<Model, std::shared_ptr<Model>>(m, "Model")
        .def(py::init<int, int, Lattice, Lattice, int, std::vector<User>, bool, bool>())
        .def("synthesise", &Model::synthesise, NoGil())
        .def(
            "coherence_apart_from",
            [](const Model& model, unsigned axis, const Path& path, std::vector<Path> others) {
                return model.coherence_apart_from(checked(axis), path, std::move(others));
            },
            NoGil())
        .def("planes_with_slopes", [](const Model& model, const Path& path) {
            Matrix planes(static_cast<Index>(Model::kPlanes), model.plane_size());
            model.planes_with_slopes(path, planes.data());
            return planes;
        });
}

void bind_steps(py::module_& m)
{
    py::enum_<RootFinder>(m, "RootFinder", py::module_local())
        .value("bracket", RootFinder::kBracket)
        .value("companion", RootFinder::kCompanion);
    m.def("maximise", &maximise, NoGil());
    local_class<Proposal>(m, "Proposal")
        .def_readonly("path", &Proposal::path)
        .def_readonly("energy", &Proposal::energy)
        .def_readonly("beam_energy", &Proposal::beam_energy);
    local_class<Fibre>(m, "Fibre")
        .def_readonly("energy", &Fibre::energy)
        .def_readonly("count", &Fibre::count);
    local_class<Relaxation>(m, "Relaxation")
        .def(py::init<std::array<int, kAxes>, double, RootFinder>());
    local_class<Update>(m, "Update")
        .def_readonly("path", &Update::path)
        .def_readonly("gained", &Update::gained)
        .def_readonly("change", &Update::change);
    local_class<Residue>(m, "Residue")
        .def_readonly("beam_energy", &Residue::beam_energy)
        .def_readonly("drift_slope", &Residue::drift_slope)
        .def_readonly("drift_curvature", &Residue::drift_curvature)
        .def_readonly("split_energy", &Residue::split_energy)
        .def_readonly("split_direction", &Residue::split_direction);
    local_class<Residual>(m, "Residual")
        .def(py::init([](std::shared_ptr<Model> model, Matrix grid) {
            return Residual(std::move(model), std::make_shared<Matrix>(std::move(grid)));
        }))
        .def("grid", &Residual::grid, NoGil())
        .def("energy", &Residual::energy, NoGil())
        .def("add", &Residual::add, NoGil())
        .def("subtract", py::overload_cast<const Path&>(&Residual::subtract), NoGil())
        .def(
            "best",
            [](const Residual& residual, const Path& path, unsigned axis, RootFinder finder) {
                return residual.best(path, checked(axis), finder);
            },
            NoGil())
        .def("fibres", &Residual::fibres, NoGil())
        .def("polish", &Residual::polish, NoGil())
        .def("relax", &Residual::relax, NoGil())
        .def(
            "examine",
            [](const Residual& residual, const std::vector<Path>& paths) {
                std::vector<Residue> residues;
                for (const Path& path : paths)
                    residues.push_back(examine(residual, path));
                return residues;
            },
            NoGil());
}

void bind_search(py::module_& m)
{
    local_class<Candidate>(m, "Candidate")
        .def_readonly("path", &Candidate::path)
        .def_readonly("energy", &Candidate::energy);
    local_class<Query>(m, "Query")
        .def(py::init<std::vector<bool>, double, double, bool>(), "users"_a, "least_energy"_a,
             "least_share"_a, "strong_only"_a);
    local_class<Searcher>(m, "Searcher")
        .def(py::init<std::shared_ptr<Model>, std::array<int, kAxes>>())
        .def("search", &Searcher::search, NoGil());
}

void bind_fit(py::module_& m)
{
    local_class<Prior>(m, "Prior")
        .def(py::init<double, double, double, std::vector<double>>(), "noise_power"_a,
             "least_noise"_a, "path_energy"_a, "crowd_bar"_a = std::vector<double>());
    local_class<Precision>(m, "Precision")
        .def_readonly("omega_variance", &Precision::omega_variance)
        .def_readonly("gain_variance", &Precision::gain_variance)
        .def_readonly("own_energy", &Precision::own_energy)
        .def_readonly("overlap", &Precision::overlap);
    local_class<Fit>(m, "Fit")
        .def(py::init<std::shared_ptr<Model>, Matrix, Prior>())
        .def_property_readonly("paths", [](const Fit& fit) { return fit.paths(); })
        .def_property_readonly("misfit", &Fit::misfit)
        .def_property_readonly("degrees_of_freedom", &Fit::degrees_of_freedom)
        .def_property_readonly("noise_power", &Fit::noise_power)
        .def_property_readonly("matches", &Fit::matches)
        .def_property_readonly("promise", &Fit::promise)
        .def("with_paths", &Fit::with_paths, NoGil())
        .def("refined", &Fit::refined, NoGil())
        .def("only", &Fit::only, NoGil())
        .def("residual", &Fit::residual, NoGil())
        .def("precision", &Fit::precision, NoGil());
}

void bind_correlator(py::module_& m)
{
    local_class<Replica>(m, "Replica").def(py::init<Matrix, double, double>());
    local_class<Correlator>(m, "Correlator")
        .def(py::init<const std::vector<Replica>&, std::vector<int>, int>())
        .def("score", &Correlator::score, NoGil());
}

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

} // namespace

PYBIND11_MODULE(_core, m)
{
    m.doc() = "The C++ kernels of gr-multipath. Not a public interface.";
    bind_model(m);
    bind_steps(m);
    bind_search(m);
    bind_fit(m);
    bind_correlator(m);
    bind_kernels(m);
}
