#pragma once

#include <compare>
#include <cstddef>
#include <vector>

namespace quantail {

/// A weighted sum of drivers' states on some dates, such as the move in a log discount factor.
struct Exposure {
    struct Term {
        std::size_t driver;
        double time;
        double weight;

        auto operator<=>(const Term&) const = default;
    };

    [[nodiscard]] bool empty() const { return terms.empty(); }

    void add(const Term& term) {
        if (term.weight != 0.0) {
            terms.push_back(term);
        }
    }
    Exposure& add(const Exposure& other, double scale = 1.0) {
        for (const Term& term : other.terms) {
            add({term.driver, term.time, scale * term.weight});
        }
        return *this;
    }

    auto operator<=>(const Exposure&) const = default;

    std::vector<Term> terms = {};
};

/// A price that follows from the drivers: a futures contract's, a forward's under moving rates, or
/// a zero-coupon bond's. Its state is the exposure, and it is read like any other observation.
struct DerivedPrice {
    Exposure exposure;
    double base = 1.0;
    bool is_log = true;
    double drift = 0.0; // added to the state in simulated scenarios

    auto operator<=>(const DerivedPrice&) const = default;
};

} // namespace quantail
