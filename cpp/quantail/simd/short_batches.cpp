#include "quantail/simd/short_batches.hpp"

#include <cmath>

namespace quantail {
namespace {

using Size = Kernels::Size;

void scaled_exp(double scale, const double* x, double* out, Size n) {
    for (Size i = 0; i < n; ++i) {
        out[i] = scale * std::exp(x[i]);
    }
}

void affine(Line f, const double* x, double* out, Size n) {
    for (Size i = 0; i < n; ++i) {
        out[i] = f.slope * x[i] + f.intercept;
    }
}

void combine(Line f, const double* x, double scale, const double* y, double* out, Size n) {
    for (Size i = 0; i < n; ++i) {
        out[i] = f.slope * x[i] + f.intercept + scale * y[i];
    }
}

void add_scaled(double scale, const double* x, double* out, Size n) {
    combine({scale, 0.0}, x, 1.0, out, out, n);
}

void add_hinge(double scale, Line f, const double* x, double* out, Size n) {
    for (Size i = 0; i < n; ++i) {
        const double line = f.slope * x[i] + f.intercept;
        out[i] += scale * (line < 0.0 ? 0.0 : line);
    }
}

void keep_minimum(Line f, const double* x, double* out, Size n) {
    for (Size i = 0; i < n; ++i) {
        const double line = f.slope * x[i] + f.intercept;
        out[i] = line < out[i] ? line : out[i];
    }
}

void panel_product(const double* panel, Size columns, const double* x, double* out, Size stride,
                   Size n) {
    for (Size i = 0; i < n; ++i) {
        double sums[panel_height] = {};
        for (Size column = 0; column < columns; ++column) {
            for (Size row = 0; row < panel_height; ++row) {
                sums[row] += panel[column * panel_height + row] * x[column * stride + i];
            }
        }
        for (Size row = 0; row < panel_height; ++row) {
            out[row * stride + i] = sums[row];
        }
    }
}

} // namespace

Kernels for_short_batches(Kernels kernels) {
    kernels.scaled_exp = scaled_exp;
    kernels.affine = affine;
    kernels.combine = combine;
    kernels.add_scaled = add_scaled;
    kernels.add_hinge = add_hinge;
    kernels.keep_minimum = keep_minimum;
    kernels.panel_product = panel_product;
    return kernels;
}

} // namespace quantail
