// SPDX-License-Identifier: GPL-3.0-or-later
#include "binding.h"

#include <gnuradio/multipath/health.h>
#include <gnuradio/multipath/peaks.h>
#include <gnuradio/multipath/scout.h>

namespace
{

using Row = py::array_t<Single, py::array::forcecast>;

/// Calls `meanwhile`, if there is one, before the rows are copied, and gives what it returns.
py::object append(Stream& stream, std::vector<Row> rows, const py::object& meanwhile)
{
    constexpr py::ssize_t kSize = sizeof(Single);
    std::vector<Stream::Source> sources;
    for (Row& row : rows) {
        if (row.ndim() != 1 || row.size() != rows[0].size())
            throw std::invalid_argument("the antennas' samples differ in length");
        if (row.strides(0) % kSize)
            row = row.attr("copy")();
        sources.push_back({row.data(), row.strides(0) / kSize});
    }
    stream.lend(sources, rows.empty() ? 0 : rows[0].size());
    py::object result = py::none();
    try {
        if (!meanwhile.is_none())
            result = meanwhile();
    } catch (...) {
        stream.keep();
        throw;
    }
    {
        const py::gil_scoped_release released;
        stream.keep();
    }
    return result;
}

} // namespace

void bind_frames(py::module_& m)
{
    local_class<Stream>(m, "Stream")
        .def(py::init<Index, Place>(), "inputs"_a, "start"_a = 0)
        .def_property_readonly("end", &Stream::end)
        .def("append", &append, "rows"_a, "meanwhile"_a = py::none())
        .def("forget", &Stream::forget)
        .def("read", [](const Stream& stream, Place start, Place stop) {
            return stream.read(start, stop - start);
        });
    m.def("finite_and_clipped", [](const Rows<float>& samples) {
        const Health found = health(samples);
        return std::pair(found.finite, found.clipped);
    });

    local_class<Replica>(m, "Replica").def(py::init<Matrix, double, double>());
    shared_class<Correlator>(m, "Correlator")
        .def(py::init<const std::vector<Replica>&, std::vector<int>, int>())
        .def("score", &Correlator::score, NoGil());
    local_class<PeakSearch>(m, "PeakSearch")
        .def(py::init<std::shared_ptr<Correlator>, Place, Index, Index, Index, Index>())
        .def_property_readonly("position", &PeakSearch::position)
        .def("next", &PeakSearch::next, NoGil());

    local_class<Subspace>(m, "Subspace").def(py::init<int, Matrix, Matrix>());
    shared_class<Glance>(m, "Glance")
        .def(py::init([](Matrix matched, Matrix probes, std::vector<double> delays,
                         std::vector<Subspace> subspaces, double frame, double path) {
            return Glance(matched, probes, delays, subspaces, {frame, path});
        }));
    local_class<Placement>(m, "Placement")
        .def_readonly("start", &Placement::start)
        .def_readonly("arrival", &Placement::arrival)
        .def_readonly("explained", &Placement::explained);
    local_class<Scout>(m, "Scout")
        .def(py::init<std::shared_ptr<Model>, std::shared_ptr<Cells>, std::shared_ptr<Joint>,
                      std::shared_ptr<Aliases>, std::shared_ptr<Glance>, std::vector<int>, int,
                      int>())
        .def("place", &Scout::place, NoGil())
        .def("place_all", &Scout::place_all, NoGil());
}
