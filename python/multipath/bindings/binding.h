// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <pybind11/complex.h>
#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::multipath;
using namespace pybind11::literals;

// Arguments are copied before the GIL goes, and results after it is back.
using NoGil = py::call_guard<py::gil_scoped_release>;

/// Nothing here is shared with other extensions, whichever pybind11 built them.
template <class T, class... Options>
py::class_<T, Options...> local_class(py::module_& m, const char* name)
{
    return {m, name, py::module_local()};
}

template <class T>
py::class_<T, std::shared_ptr<T>> shared_class(py::module_& m, const char* name)
{
    return {m, name, py::module_local()};
}

void bind_joint(py::module_& m);
void bind_frames(py::module_& m);
void bind_kernels(py::module_& m);
