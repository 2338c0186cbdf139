#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "quantail/base/terms.hpp"

/// Any callable. The copies share one reference, which takes the GIL to let go.
template <> struct pybind11::detail::type_caster<quantail::UserFunction> {
    PYBIND11_TYPE_CASTER(quantail::UserFunction, const_name("Callable"));

    bool load(handle source, bool /*converts*/) {
        if (PyCallable_Check(source.ptr()) == 0) {
            return false;
        }
        const std::shared_ptr<PyObject> held(source.inc_ref().ptr(), [](PyObject* own) {
            const gil_scoped_acquire gil;
            Py_DECREF(own);
        });
        value.call = [held](std::span<const double> prices, double years,
                            std::span<double> values) {
            if (values.empty()) {
                return;
            }
            const gil_scoped_acquire gil;
            using Doubles = array_t<double, array::c_style | array::forcecast>;
            const Doubles rows({values.size(), prices.size() / values.size()}, prices.data());
            const Doubles found(handle(held.get())(rows, years));
            if (found.size() != std::ssize(values)) {
                throw quantail::InputError("a pricer must return one value for each row.");
            }
            std::copy_n(found.data(), values.size(), values.begin());
        };
        return true;
    }
};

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
void bind_nested(py::module_& module);
void bind_paper(py::module_& module);
void bind_samples(py::module_& module);
void bind_scenarios(py::module_& module);

} // namespace quantail::bindings
