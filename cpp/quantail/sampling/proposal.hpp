// The change of measure: a mixture of laws for the normals, and its weights.
#pragma once

#include <tuple>
#include <variant>
#include <vector>

#include "quantail/sampling/product.hpp"
#include "quantail/sampling/scan.hpp"
#include "quantail/sampling/shell.hpp"
#include "quantail/sampling/shift.hpp"

namespace quantail {

struct Component {
    std::variant<Shift, Shell, Product, Scan> law;
    double share = 0.0;

    static auto fields(auto& self) { return std::tie(self.law, self.share); }

    [[nodiscard]] bool is_original() const;
    [[nodiscard]] bool uses_lead() const;
    void draw(const Draw& points, Matrix& scratch) const;
    /// The log of this density over the original one.
    void log_ratio(const Columns& points, const double* squared_norms, double* out,
                   Matrix& scratch) const;
};

/// A mixture whose shares sum to 1. Each point is weighted against the whole mixture, so it serves
/// every figure, whichever component drew it. The default is the original law.
struct Proposal {
    std::vector<Component> components{{Shift{}, 1.0}};

    static auto fields(auto& self) { return std::tie(self.components); }

    [[nodiscard]] bool is_original() const;

    /// The mixture's density over the original one: the inverse of each point's weight.
    void ratios(const Columns& points, double* out, Matrix& work, Matrix& scratch) const;
};

} // namespace quantail
