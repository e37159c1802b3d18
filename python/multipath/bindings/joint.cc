// SPDX-License-Identifier: GPL-3.0-or-later
#include "binding.h"

#include <gnuradio/multipath/cells.h>
#include <gnuradio/multipath/crowds.h>
#include <gnuradio/multipath/findings.h>
#include <gnuradio/multipath/joint.h>
#include <gnuradio/multipath/model_error.h>

namespace
{

/// A grid that stays in the core.
struct Grid {
    std::shared_ptr<Matrix> cells;
    double scale = 1;
};

template <class T>
Grid read(const Cells& cells, const py::array_t<std::complex<T>, py::array::c_style>& values)
{
    if (values.size() != cells.grid_size())
        throw std::invalid_argument("the grid does not have the link's size");
    const py::gil_scoped_release released;
    Grid grid{cells.blank()};
    grid.scale = cells.read(values.data(), *grid.cells);
    return grid;
}

void bind_evidence(py::module_& m)
{
    local_class<Grid>(m, "Grid")
        .def(py::init([](const Matrix& cells) { return Grid{std::make_shared<Matrix>(cells)}; }))
        .def_property_readonly("cells", [](const Grid& grid) { return Matrix(*grid.cells); })
        .def_readonly("scale", &Grid::scale);
    shared_class<Cells>(m, "Cells")
        .def(py::init<std::shared_ptr<Model>, Index, std::vector<int>, std::vector<int>, Matrix>())
        .def("read", &read<float>, "grid"_a.noconvert())
        .def("read", &read<double>);
    local_class<Noise>(m, "Noise")
        .def(py::init([](std::shared_ptr<Model> model, const Grid& grid,
                         std::optional<double> known) { return Noise(model, grid.cells, known); }))
        .def_property_readonly(
            "model",
            [](const Noise& noise) { return std::const_pointer_cast<Model>(noise.model()); })
        .def_property_readonly("grid", &Noise::grid)
        .def_property_readonly("energy", &Noise::energy)
        .def_property_readonly("least", &Noise::least)
        .def_property_readonly("known", &Noise::known)
        .def_property_readonly("prior", &Noise::prior)
        .def("no_paths", &Noise::no_paths)
        .def("with_crowds", &Noise::with_crowds);
    // Copies, so that nothing keeps a hypothesis's memory alive.
    const auto copied = py::return_value_policy::copy;
    local_class<Hypothesis>(m, "Hypothesis")
        .def(py::init<Fit, Noise>())
        .def_property_readonly("fit", &Hypothesis::fit, copied)
        .def_property_readonly("noise", &Hypothesis::noise, copied)
        .def_property_readonly("paths", &Hypothesis::paths, copied)
        .def_property_readonly("precision", &Hypothesis::precision, copied)
        .def_property_readonly("coherence", &Hypothesis::coherence, copied)
        .def_property_readonly("misfit", &Hypothesis::misfit)
        .def_property_readonly("any_close", &Hypothesis::any_close)
        .def_property_readonly("products", &Hypothesis::products)
        .def_property_readonly("energies", &Hypothesis::energies)
        .def("significance", &Hypothesis::significance)
        .def("without", &Hypothesis::without);
    m.attr("CLOSE") = kClose;
    m.def("crowds_left", &crowds_left);
}

} // namespace

void bind_joint(py::module_& m)
{
    using Points = std::array<int, kAxes>;
    bind_evidence(m);
    shared_class<Aliases>(m, "Aliases")
        .def(py::init<std::shared_ptr<Model>, std::shared_ptr<Model>, Points, double>())
        .def("wrapped", &Aliases::wrapped)
        .def("rivals", &Aliases::rivals, NoGil());
    local_class<Rules>(m, "Rules")
        .def(py::init<int, double, std::vector<double>, bool, bool, double, int, double, double>(),
             "max_paths"_a, "threshold"_a, "split_threshold"_a, "split"_a, "leap"_a, "tolerance"_a,
             "steps"_a, "most_drift"_a, "middle_symbol"_a);
    shared_class<Joint>(m, "Joint")
        .def(py::init<std::shared_ptr<Model>, Points, std::shared_ptr<Aliases>, Rules>())
        .def("run", &Joint::run, NoGil())
        .def("resume", &Joint::resume, NoGil());
    local_class<Findings>(m, "Findings")
        .def_readonly("users", &Findings::users)
        .def_readonly("gains", &Findings::gains)
        .def_readonly("columns", &Findings::columns)
        .def_readonly("misfit", &Findings::misfit)
        .def_readonly("freedom", &Findings::freedom);
    m.def("wrapped", &wrapped, NoGil());
    m.def("conclude", &conclude, NoGil());
    m.def("tabulate", &tabulate);
    m.def("without_twins", &without_twins);
}
