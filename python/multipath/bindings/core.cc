// SPDX-License-Identifier: GPL-3.0-or-later
#include "binding.h"

#include <gnuradio/multipath/fit.h>
#include <gnuradio/multipath/search.h>

namespace
{

using Omega = std::array<double, kAxes>;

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
    local_class<Range>(m, "Range").def(py::init<double, double, double, double>());
    local_class<User>(m, "User").def(py::init<Matrix, std::array<Range, kAxes>>());
    shared_class<Model>(m, "Model")
        .def(py::init<int, int, Lattice, Lattice, int, std::vector<User>, bool, bool>())
        .def("synthesise", &Model::synthesise, NoGil())
        .def("planes_with_slopes", [](const Model& model, const Path& path) {
            Matrix planes(static_cast<Index>(Model::kPlanes), model.plane_size());
            model.planes_with_slopes(path, &planes(0, 0), &planes(1, 0));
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
        .def_readonly("energy", &Proposal::energy);
    local_class<Relaxation>(m, "Relaxation")
        .def(py::init<std::array<int, kAxes>, double, RootFinder>());
    local_class<Update>(m, "Update")
        .def_readonly("path", &Update::path)
        .def_readonly("gained", &Update::gained)
        .def_readonly("change", &Update::change);
    local_class<Residual>(m, "Residual")
        .def(py::init([](std::shared_ptr<Model> model, Matrix grid) {
            return Residual(std::move(model), std::make_shared<Matrix>(std::move(grid)));
        }))
        .def("grid", [](const Residual& residual) { return Matrix(*residual.grid()); })
        .def("energy", &Residual::energy, NoGil())
        .def("add", &Residual::add, NoGil())
        .def("subtract", py::overload_cast<const Path&>(&Residual::subtract), NoGil())
        .def(
            "best",
            [](const Residual& residual, const Path& path, unsigned axis, RootFinder finder) {
                return residual.best(path, checked(axis), finder);
            },
            NoGil())
        .def("polish", &Residual::polish, NoGil())
        .def("relax", &Residual::relax, NoGil());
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
        .def_readonly("own_energy", &Precision::own_energy);
    local_class<Fit>(m, "Fit")
        .def(py::init([](std::shared_ptr<Model> model, const Matrix& grid, Prior prior) {
            return Fit(model, std::make_shared<Matrix>(grid), grid.squaredNorm(), prior);
        }))
        .def_property_readonly("paths", [](const Fit& fit) { return fit.paths(); })
        .def_property_readonly("misfit", &Fit::misfit)
        .def_property_readonly("degrees_of_freedom", &Fit::degrees_of_freedom)
        .def_property_readonly("noise_power", &Fit::noise_power)
        .def_property_readonly("matches", &Fit::matches)
        .def_property_readonly("overlap", &Fit::overlap)
        .def("with_paths", &Fit::with_paths, NoGil())
        .def("refined", &Fit::refined, NoGil())
        .def("precision", &Fit::precision, NoGil());
}

} // namespace

PYBIND11_MODULE(_core, m)
{
    m.doc() = "The C++ kernels of gr-multipath. Not a public interface.";
    bind_model(m);
    bind_steps(m);
    bind_search(m);
    bind_fit(m);
    bind_joint(m);
    bind_frames(m);
    bind_kernels(m);
}
