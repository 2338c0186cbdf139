#pragma once

#include <optional>

#include "quantail/base/tables/curve.hpp"
#include "quantail/pricing/pricer.hpp"

namespace quantail {

/// A user's own function of some prices and of the time.
class Custom final : public Pricer {
public:
    struct Terms {
        std::vector<double> assets;
        UserFunction function;
        bool is_smooth;

        static Terms read(TermReader& terms) {
            return {terms.get<std::vector<double>>("assets"), terms.get<UserFunction>("function"),
                    terms.get<bool>("smooth")};
        }
    };

    Custom(const Terms& terms, Market& market);

    /// Its error is that of the table, which then joins the intervals.
    [[nodiscard]] Price price_today(std::uint64_t seed) const override;
    void add_value(const MarketState& state, double quantity, double* values) const override;
    [[nodiscard]] bool is_revalued() const override { return true; }
    [[nodiscard]] bool may_be_slow() const override { return !table_; }

private:
    void tabulate(const Market& market, std::size_t asset);

    UserFunction function_;
    double horizon_;
    std::vector<double> spots_;
    std::vector<std::size_t> observations_;
    std::optional<Curve> table_; // of the state
    double tolerance_ = 0.0;
};

inline const bool custom_registered = register_instrument<Custom>("custom");

} // namespace quantail
