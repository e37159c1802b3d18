// SPDX-License-Identifier: GPL-3.0-or-later
#include "binding.h"

#include <gnuradio/multipath/correlate.h>
#include <gnuradio/multipath/scout.h>

void bind_frames(py::module_& m)
{
    local_class<Replica>(m, "Replica").def(py::init<Matrix, double, double>());
    local_class<Correlator>(m, "Correlator")
        .def(py::init<const std::vector<Replica>&, std::vector<int>, int>())
        .def("score", &Correlator::score, NoGil());

    local_class<Placement>(m, "Placement")
        .def_readonly("start", &Placement::start)
        .def_readonly("arrival", &Placement::arrival)
        .def_readonly("explained", &Placement::explained);
    local_class<Scout>(m, "Scout")
        .def(py::init<std::shared_ptr<Model>, std::shared_ptr<Cells>, std::shared_ptr<Joint>,
                      std::shared_ptr<Aliases>, std::vector<int>, int, int>())
        .def(
            "place",
            [](const Scout& scout, Eigen::Ref<const Rows<float>> samples, std::int64_t origin,
               std::int64_t start, std::int64_t first, std::optional<std::int64_t> last) {
                if (samples.rows() != scout.inputs())
                    throw std::invalid_argument("the samples need a row for each antenna");
                return scout.place(
                    {samples.data(), samples.outerStride(), origin, origin + samples.cols()}, start,
                    first, last);
            },
            NoGil());
}
