// A book as a loss: its value today less its value at the horizon.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "quantail/payoffs/payoff.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail {

struct BookTerms {
    double horizon = 0.0;
    double rate = 0.0;
    bool funded = false;
    std::vector<Terms> assets;
    /// Row by row; empty for independent assets.
    std::vector<double> correlation;
    /// Each has its payoff's terms and a `quantity`, and may have a `price` and `deliveries`.
    std::vector<Terms> positions;
};

class Book final : public Loss {
public:
    /// `seed` serves prices found by simulation. `heartbeat` is called between positions, and
    /// stops the work by throwing.
    Book(const Kernels& kernels, const BookTerms& terms, std::uint64_t seed,
         const std::function<void()>& heartbeat = {});

    [[nodiscard]] LossTraits traits() const override;
    [[nodiscard]] Laws laws() const override { return simulator_->laws(); }
    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override;

    [[nodiscard]] Price value_today() const { return value_today_; }
    [[nodiscard]] const Simulator& simulator() const { return *simulator_; }

private:
    struct Leg {
        std::unique_ptr<Payoff> payoff;
        double quantity;
    };

    void add_position(Terms terms, Market& market, std::uint64_t seed);

    const Kernels& kernels_;
    std::vector<Leg> legs_;
    Price value_today_;
    double funding_ = 1.0;
    std::unique_ptr<Simulator> simulator_;
};

} // namespace quantail
