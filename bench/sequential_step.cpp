#include "sequential_step.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <random>

#include "kernel_costs.hpp"
#include "quantail/paper/run.hpp"

namespace bench {
namespace {

constexpr int steps = 2'000'000;

/// The corrected recursion for this one book, as a first program would have it. Returns mean CVaR.
double naive_loop(unsigned seed) {
    std::mt19937_64 engine(seed);
    std::normal_distribution<double> normal;
    const auto loss = [](double x) {
        return std::max(110.0 - 100.0 * std::exp(0.03 + 0.2 * x), 0.0) - 11.2226;
    };
    double var = 34.0;
    double cvar = 38.0;
    double theta = -2.5;
    double mu = -2.8;
    double q1 = 4e-4;
    double q2 = 4e-3;
    double sum = 0.0;
    for (int n = 1; n <= steps; ++n) {
        const double gamma = 1.0 / (std::pow(n + 15000, 0.75) + 100.0);
        const double x = normal(engine);
        const double h1 = loss(x + theta) >= var ? std::exp(-theta * x - theta * theta / 2) : 0.0;
        const double h2 = std::max(loss(x + mu) - var, 0.0) * std::exp(-mu * x - mu * mu / 2);
        q1 += 8 * gamma * (h1 * h1 - q1);
        q2 += 8 * gamma * (h2 * h2 - q2);
        theta += gamma * h1 * h1 / q1 * x;
        mu += gamma * h2 * h2 / q2 * x;
        cvar -= gamma * (cvar - var - h2 / 0.01);
        var -= 4.0 * gamma * (1.0 - h1 / 0.01);
        sum += cvar;
    }
    return sum / steps;
}

} // namespace

void print_sequential_step(const quantail::Kernels& kernels, const quantail::BookTerms& short_put) {

    const quantail::Book book(kernels, short_put, 0);
    quantail::paper::Procedure procedure;
    procedure.steps = steps - procedure.warm_up;
    const auto print = [](const char* name, const auto& run) {
        double seconds = quantail::infinity;
        double cvar = 0.0;
        for (int trial = 0; trial < 5; ++trial) {
            seconds = std::min(seconds, seconds_for([&] { cvar = run(); }));
        }
        std::printf("%-44s %6.1f ns  CVaR %.3f\n", name, seconds * 1e9 / steps, cvar);
        return seconds;
    };
    const auto ours = [&] {
        quantail::paper::Run found;
        quantail::paper::run(kernels, book, {}, procedure, found);
        return found.outcome.levels[0].figures.cvar.value;
    };
    std::printf("A sequential step on short-put\n");
    const double batched = print("the default, 32 steps evaluated at once", ours);
    procedure.batch = 1;
    print("one step evaluated at a time", ours);
    const double naive =
        print("a naive loop on std::normal_distribution", [] { return naive_loop(1); });
    std::printf("The default takes %.2f of the naive loop's time.\n", batched / naive);
}

} // namespace bench
