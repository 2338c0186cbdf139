#include "quantail/book/book.hpp"

#include <algorithm>
#include <string>

namespace quantail {

Book::Book(const Kernels& kernels, const BookTerms& terms, std::uint64_t seed,
           const std::function<void()>& heartbeat)
    : kernels_(kernels) {
    Market market(terms.horizon, terms.rate, terms.assets, terms.correlation);
    for (std::size_t i = 0; i < terms.positions.size(); ++i) {
        if (heartbeat) {
            heartbeat();
        }
        add_position(terms.positions[i], market, seed);
        if (!std::isfinite(value_today_.value)) {
            throw InputError("the value today of position " + std::to_string(i + 1) +
                             " overflowed. Check its size, its maturity and its volatility.");
        }
    }
    funding_ = terms.funded ? market.carry(0.0, terms.horizon) : 1.0;
    simulator_ = std::make_unique<Simulator>(market);
}

/// A strip is one leg for each delivery.
void Book::add_position(Terms terms, Market& market, std::uint64_t seed) {
    const double quantity = terms.get("quantity");
    const std::optional<double> quoted = terms.find("price");
    const std::size_t deliveries = terms.find("deliveries") ? terms.whole("deliveries", 1) : 1;
    const std::optional<double> maturity = terms.find("maturity");
    if (quantity == 0.0) {
        return;
    }
    value_today_.value += quantity * quoted.value_or(0.0);
    for (std::size_t k = 1; k <= deliveries; ++k) {
        if (maturity) {
            terms.numbers["maturity"] = nth_date(*maturity, k, deliveries);
        }
        legs_.push_back({make_payoff(terms, market), quantity});
        if (!quoted) {
            const std::uint64_t own_seed = seed + 0x9e3779b97f4a7c15 * legs_.size();
            const Price price = legs_.back().payoff->price_today({kernels_, market, own_seed});
            value_today_.value += quantity * price.value;
            value_today_.standard_error =
                std::hypot(value_today_.standard_error, quantity * price.standard_error);
        }
    }
}

LossTraits Book::traits() const {
    // Batches keep the paths in cache. An odd number of groups spreads the rows over its sets.
    const std::size_t rows = simulator_->observations();
    const std::size_t groups = rows <= 64 ? 15 : rows <= 512 ? 7 : 3;
    LossTraits traits;
    traits.dimension = std::max<std::size_t>(simulator_->dimension(), 1);
    traits.batch_size = groups * group_size;
    traits.offset_error = funding_ * value_today_.standard_error;
    return traits;
}

void Book::evaluate(const Matrix& points, double* losses, Workspace& workspace) const {
    const Paths paths = simulator_->simulate(kernels_, points, workspace.values);
    std::fill_n(losses, paths.size, funding_ * value_today_.value);
    for (const auto& [payoff, quantity] : legs_) {
        payoff->add_value(paths, -quantity, losses);
    }
}

} // namespace quantail
