#pragma once

#include <cmath>
#include <limits>
#include <string>
#include <variant>

#include "quantail/base/errors.hpp"
#include "quantail/sampling/compiled_loss.hpp"

namespace quantail {

/// f(x, z) as a C function, which any number of threads may call at once.
struct CompiledNestedFunction {
    using OneRow = double (*)(const double* x, const double* z);
    /// `x` and `z` hold their rows one after another.
    using ManyRows = void (*)(const double* x, const double* z, std::int64_t count, double* out);

    void operator()(const Matrix& x, const Matrix& z, double* out) const {
        const std::size_t count = x.columns();
        std::vector<double> outer(x.rows() * count);
        std::vector<double> inner(z.rows() * count);
        x.copy_by_column(outer.data());
        z.copy_by_column(inner.data());
        std::fill_n(out, count, std::numeric_limits<double>::quiet_NaN());
        CallFailure failure; // NOLINT(misc-const-correctness): fail_current_call writes to it
        if (const auto* many = std::get_if<ManyRows>(&function)) {
            (*many)(outer.data(), inner.data(), static_cast<std::int64_t>(count), out);
            failure.rethrow_if_any();
        }
        for (std::size_t j = 0; j < count; ++j) {
            if (const auto* one = std::get_if<OneRow>(&function)) {
                out[j] = (*one)(&outer[j * x.rows()], &inner[j * z.rows()]);
                failure.rethrow_if_any();
            }
            if (!std::isfinite(out[j])) {
                throw InputError("the nested function returned " + std::to_string(out[j]) +
                                 " at x = " + column_in_words(x, j) + " and z = " +
                                 column_in_words(z, j) + ". It must be finite everywhere.");
            }
        }
    }

    std::variant<OneRow, ManyRows> function;
};

} // namespace quantail
