// Python functions as the core's callbacks. Each takes the GIL, and refers to a function that its
// owner keeps alive, so that copies need no GIL.
#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include "bindings/bindings.hpp"
#include "quantail/base/errors.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail::bindings {

/// Copies out what a function returned. Needs the GIL.
inline void copy_result(const py::object& returned, double* out, std::size_t count) {
    const Array result(returned);
    if (std::cmp_not_equal(result.size(), count)) {
        throw InputError("a function must return one value for each scenario.");
    }
    std::copy_n(result.data(), count, out);
}

/// A row for each scenario. It is a fresh array, since a function may keep it or write to it.
inline Array by_column(const Matrix& points) {
    Array x({points.columns(), points.rows()});
    points.copy_by_column(x.mutable_data());
    return x;
}

inline void call_on_rows(py::handle function, const Matrix& points, double* out) {
    const py::gil_scoped_acquire gil;
    copy_result(function(by_column(points)), out, points.columns());
}

inline Matrix to_matrix(const Array& array) {
    const auto view = array.unchecked<2>();
    Matrix rows;
    rows.reshape(static_cast<std::size_t>(view.shape(0)), static_cast<std::size_t>(view.shape(1)));
    for (std::size_t i = 0; i < rows.rows(); ++i) {
        std::copy_n(array.data() + i * rows.columns(), rows.columns(), rows.row(i));
    }
    return rows;
}

inline std::vector<double> to_vector(const Array& array) {
    return {array.data(), array.data() + array.size()};
}

inline Array to_array(std::span<const double> values) {
    return Array(static_cast<py::ssize_t>(values.size()), values.data());
}

inline Array to_array(const Matrix& matrix) {
    Array array({matrix.rows(), matrix.columns()});
    for (std::size_t i = 0; i < matrix.rows(); ++i) {
        std::copy_n(matrix.row(i), matrix.columns(), array.mutable_data() + i * matrix.columns());
    }
    return array;
}

inline Psi to_psi(const std::optional<py::function>& function) {
    if (!function) {
        return {};
    }
    return [handle = py::handle(*function)](std::span<const double> losses, double* psi_values) {
        const py::gil_scoped_acquire gil;
        copy_result(handle(to_array(losses)), psi_values, losses.size());
    };
}

/// Checks for signals, and then calls the function.
inline auto to_progress(const py::function& function) {
    return [handle = py::handle(function)](std::uint64_t done, std::uint64_t total) {
        check_signals();
        const py::gil_scoped_acquire gil;
        handle(done, total);
    };
}

} // namespace quantail::bindings
