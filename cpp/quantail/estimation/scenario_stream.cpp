#include "quantail/estimation/scenario_stream.hpp"

#include <algorithm>

#include "quantail/sampling/sobol.hpp"

namespace quantail {

ScenarioStream::ScenarioStream(const Kernels& kernels, const Loss& loss, const Readout& readout,
                               const Settings& settings)
    : loss_(kernels, loss), readout_(readout), uses_sobol_(settings.sampler.sobol),
      sampler_(
          kernels, loss_, {}, mixed_key(settings.seed, 1), settings.threads,
          [progress = settings.progress, budget = settings.budget](std::uint64_t done) {
              if (progress) {
                  progress(done, std::max(done, budget));
              }
          },
          nullptr),
      design_(sampler_.design({}, replicates, uses_sobol_)) {}

void ScenarioStream::draw_from(std::span<const Proposal> proposals) {
    Proposal mixture{{}};
    for (const Proposal& proposal : proposals) {
        for (const Component& component : proposal.components) {
            const double share = component.share / static_cast<double>(proposals.size());
            const auto original = std::ranges::find_if(mixture.components, &Component::is_original);
            if (component.is_original() && original != mixture.components.end()) {
                original->share += share;
            } else {
                mixture.components.push_back({component.law, share});
            }
        }
    }
    design_ = sampler_.design(proposals.empty() ? Proposal{} : std::move(mixture), replicates,
                              uses_sobol_);
}

void ScenarioStream::add_round(std::size_t size) {
    rounds_.push_back(design_.next_round(size, sampler_.traits()));
}

void ScenarioStream::add_rounds_of(const Estimation& estimation, double enough) {
    estimation.averaging().replay([&](const Round& round) {
        if (enough > 0.0) {
            enough -= static_cast<double>(rounds_.emplace_back(round).size);
        }
    });
}

ScenarioTable ScenarioStream::read(std::size_t numbers) {
    ScenarioTable table;
    const std::size_t figures = readout_.figures();
    if (round_ == rounds_.size()) {
        table.figures.reshape(figures, 0);
        return table;
    }
    const Round& round = rounds_[round_];
    const std::size_t blocks =
        std::clamp<std::size_t>(numbers / (figures * round.block_size), 1, round.blocks() - block_);
    const std::size_t first = block_ * round.block_size;
    const std::size_t count = std::min(blocks * round.block_size, round.size - first);
    table.weights.resize(count);
    table.figures.reshape(figures, count);
    round.split(first, first + count,
                [&](const Segment& segment, std::size_t from, std::size_t to) {
                    table.replicates.resize(table.replicates.size() + to - from, segment.replicate);
                });
    std::vector<Matrix> outs(sampler_.threads());
    sampler_.parallel(blocks, [&](std::size_t k, std::size_t worker) {
        Matrix& out = outs[worker];
        const auto evaluate = [&](const Matrix& points, double* losses, Workspace& workspace) {
            out.reshape(figures, points.columns());
            readout_.read(points, out, workspace);
            std::copy_n(out.row(0), points.columns(), losses);
        };
        const auto keep = [&](const Batch& batch) {
            std::ranges::copy(batch.weights, &table.weights[batch.first - first]);
            for (std::size_t i = 0; i < figures; ++i) {
                std::copy_n(out.row(i), batch.weights.size(),
                            table.figures.row(i) + (batch.first - first));
            }
        };
        sampler_.run_block(round, block_ + k, worker, keep, evaluate);
    });
    sampler_.set_evaluations(sampler_.evaluations() + count);
    block_ = (block_ + blocks) % round.blocks();
    round_ += block_ == 0 ? 1 : 0;
    return table;
}

} // namespace quantail
