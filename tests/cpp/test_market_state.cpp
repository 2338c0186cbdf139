#include "check.hpp"
#include "quantail/base/simd/dispatch.hpp"
#include "quantail/portfolio/book.hpp"
#include "quantail/scenarios/given_moves.hpp"

namespace {

using namespace quantail;

/// Two stocks and a call with a year left at the horizon. The price has no drift in its log.
BookTerms stock_and_call() {
    const Terms asset{"gbm", {{"spot", 100}, {"vol", 0.2}, {"drift", 0.02}}};
    const Terms stock{"stock", {{"asset", 0}, {"quantity", 2}}};
    const Terms call{"european",
                     {{"asset", 0}, {"quantity", 1}, {"sign", 1}, {"strike", 90}, {"maturity", 2}}};
    return {{1.0, 0.0, {asset}}, {stock, call}};
}

void pricers_cannot_tell_who_filled_the_state() {
    const Book book(selected_kernels(), stock_and_call(), 1);
    const double move = -0.3;
    const double price = 100.0 * std::exp(move);
    const double d2 = std::log(price / 90.0) / 0.2 - 0.1;
    const auto check = [&](const std::string& how, const MarketState& state) {
        state.set_prices();
        const Matrix losses = book.part_losses(state, std::vector<std::size_t>{0, 1});
        const auto value = [&](std::size_t k) {
            return book.funded_values()[k].value - losses.row(k)[0];
        };
        check_near("the stock, " + how, value(0), 2.0 * price, 1e-10);
        check_near("the call, " + how, value(1),
                   price * normal_cdf(d2 + 0.2) - 90.0 * normal_cdf(d2), 1e-10);
    };
    const auto one = [](double value) {
        Matrix matrix;
        matrix.reshape(1, 1);
        matrix.row(0)[0] = value;
        return matrix;
    };
    Matrix first;
    check("simulated", book.simulate(one(move / 0.2), first));

    Matrix second;
    const MarketState replayed = book.blank_state(1, second);
    const Moves moves = [&](std::size_t, double, double* out) { *out = move; };
    replay(book.simulator().layout(), book.market(), moves, replayed);
    check("replayed", replayed);
}

void scratch_rows_are_apart_and_are_given_back() {
    const Book book(selected_kernels(), stock_and_call(), 1);
    Matrix storage;
    const MarketState state = book.blank_state(5, storage);
    const Scratch outer(state);
    const double* kept = outer.filled(1.0);
    for (int round = 0; round < 100; ++round) {
        const Scratch inner(state);
        check_near("an inner row", inner.filled(2.0)[4], 2.0, 0.0);
    }
    check_near("the outer row", kept[4], 1.0, 0.0);
    check_throws("more scratch rows", [&] { static_cast<void>(Scratch(state).rows(1000)); });
}

} // namespace

int main() {
    return run(pricers_cannot_tell_who_filled_the_state, scratch_rows_are_apart_and_are_given_back);
}
