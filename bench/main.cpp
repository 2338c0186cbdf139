// Times each kernel, and whole runs. Usage: quantail_bench [kernels | runs | paper]
#include <algorithm>
#include <cstdio>
#include <exception>
#include <string_view>
#include <thread>

#include "books.hpp"
#include "kernel_costs.hpp"
#include "quantail/book/coarse_first.hpp"
#include "quantail/estimator/estimate.hpp"
#include "quantail/simd/dispatch.hpp"
#include "sequential_step.hpp"

namespace {

void print_kernels(const quantail::Kernels& kernels) {
    std::printf("%-22s %10s\n", "kernel", "ns/element");
    for (const auto& [name, nanoseconds] : bench::kernel_costs(kernels)) {
        std::printf("%-22s %10.3f\n", name.c_str(), nanoseconds);
    }
}

void print_run(const quantail::Kernels& kernels, const bench::NamedBook& named,
               const quantail::Settings& settings) {
    quantail::Outcome outcome;
    double seconds = 0.0;
    int runs = 0;
    for (; seconds < 0.3; ++runs) {
        seconds += bench::seconds_for([&] {
            const quantail::Book book(kernels, named.terms, settings.seed);
            outcome =
                settings.sampler.directions
                    ? quantail::estimate(kernels, quantail::CoarseFirst(kernels, book), settings)
                    : quantail::estimate(kernels, book, settings);
        });
    }
    seconds /= runs;
    const auto evaluations = static_cast<double>(outcome.evaluations);
    const quantail::TailFigures& figures = outcome.levels.front().figures;
    std::printf("%-16s %-6s %7zu %12.0f %9.4f %11.1f %13.7g %13.7g\n", named.name.c_str(),
                settings.sampler.changes_measure() ? "auto" : "plain", settings.threads,
                evaluations, seconds, seconds * 1e9 / evaluations, figures.var.value,
                figures.cvar.value);
}

void print_runs(const quantail::Kernels& kernels) {
    std::printf("At 99%%: auto runs to a tolerance of 0.1%%, and plain for a fixed budget.\n");
    std::printf("%-16s %-6s %7s %12s %9s %11s %13s %13s\n", "book", "method", "threads",
                "evaluations", "seconds", "ns/scenario", "VaR", "CVaR");
    const std::size_t cores = std::max(1U, std::thread::hardware_concurrency());
    for (const bench::NamedBook& named : bench::books()) {
        quantail::Settings plain;
        plain.sampler = quantail::SamplerOptions::plain();
        plain.budget = named.terms.positions.size() > 100 ? 1U << 16 : 1U << 22;
        print_run(kernels, named, plain);
        plain.threads = cores;
        print_run(kernels, named, plain);

        quantail::Settings automatic;
        automatic.rel_tol = 1e-3;
        automatic.budget = 100'000'000;
        automatic.threads = cores;
        print_run(kernels, named, automatic);
    }
}

} // namespace

int main(int argc, char** argv) {
    try {
        const std::string_view part = argc > 1 ? argv[1] : "";
        if (argc > 2 || (!part.empty() && part != "kernels" && part != "runs" && part != "paper")) {
            std::fputs("usage: quantail_bench [kernels | runs | paper]\n", stderr);
            return 2;
        }
        const quantail::Kernels& kernels = quantail::selected_kernels();
        std::printf("Instruction set: %s\n", kernels.name);
        if (part.empty() || part == "kernels") {
            print_kernels(kernels);
        }
        if (part.empty() || part == "runs") {
            print_runs(kernels);
        }
        if (part.empty() || part == "paper") {
            bench::print_sequential_step(kernels, bench::books().front().terms);
        }
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "error: %s\n", error.what());
        return 2;
    }
}
