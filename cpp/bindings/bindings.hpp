#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "quantail/base/terms.hpp"

namespace quantail::bindings {

namespace py = pybind11;
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

using FlatTerms = std::pair<std::string, decltype(Terms::values)>;

/// Raises KeyboardInterrupt, or whatever a pending signal's handler raises. Takes the GIL.
inline void check_signals() {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) {
        throw py::error_already_set();
    }
}

void bind_kernels(py::module_& module);
void bind_losses(py::module_& module);
void bind_book(py::module_& module);
void bind_estimator(py::module_& module);
void bind_explain(py::module_& module);
void bind_garch(py::module_& module);
void bind_loans(py::module_& module);
void bind_paper(py::module_& module);
void bind_scenarios(py::module_& module);

} // namespace quantail::bindings
