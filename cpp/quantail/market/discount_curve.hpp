#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "quantail/base/errors.hpp"
#include "quantail/base/tables/linear.hpp"

namespace quantail {

/// Continuous zero rates by the years to a payment: linear between tenors, and flat outside.
class DiscountCurve {
public:
    explicit DiscountCurve(double flat_rate) : tenors_{1.0}, rates_{flat_rate} {}
    DiscountCurve(std::vector<double> tenors, std::vector<double> zero_rates)
        : tenors_(std::move(tenors)), rates_(std::move(zero_rates)) {
        if (tenors_.empty() || tenors_.size() != rates_.size() ||
            !std::ranges::is_sorted(tenors_)) {
            throw InputError("a yield curve needs ascending tenors, and a rate for each.");
        }
    }

    [[nodiscard]] std::span<const double> tenors() const { return tenors_; }
    [[nodiscard]] bool is_flat() const { return tenors_.size() == 1; }

    [[nodiscard]] double zero_rate(double years) const {
        return Bracket(tenors_, years).of(rates_);
    }
    [[nodiscard]] double discount(double years) const {
        return std::exp(-zero_rate(years) * years);
    }
    [[nodiscard]] double forward_rate(double from, double to) const {
        return is_flat() || to <= from
                   ? zero_rate(to)
                   : (zero_rate(to) * to - zero_rate(from) * from) / (to - from);
    }
    /// What one unit of cash at time `from` grows to by a later time.
    [[nodiscard]] double growth(double from, double to) const {
        return std::exp(forward_rate(from, to) * (to - from));
    }

    /// The rates less those of another curve.
    [[nodiscard]] DiscountCurve less(const DiscountCurve& other) const {
        std::vector<double> tenors;
        std::ranges::set_union(tenors_, other.tenors_, std::back_inserter(tenors));
        std::vector<double> rates(tenors.size());
        std::ranges::transform(tenors, rates.begin(), [&](double years) {
            return zero_rate(years) - other.zero_rate(years);
        });
        return {std::move(tenors), std::move(rates)};
    }

private:
    std::vector<double> tenors_;
    std::vector<double> rates_;
};

/// Cash on one date. A pricer may have any number.
struct Payment {
    double to_today;   // the value today of one unit
    double to_horizon; // and at the horizon, if the curve has not moved
};

} // namespace quantail
