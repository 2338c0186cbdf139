#include "quantail/nested/level.hpp"

#include "quantail/estimation/formulas.hpp"

namespace quantail {

NestedLevel::NestedLevel(const Kernels& kernels, std::array<const Loss*, 2> halves,
                         std::array<BlockCache*, 2> caches, const Settings& settings,
                         const Estimation* proposal_of, std::vector<LossGrid> grids)
    : halves_{NormalScores(kernels, *halves[0]), NormalScores(kernels, *halves[1])},
      grids_(std::move(grids)), sums_(grids_.size()) {
    for (std::size_t k = 0; k < 2; ++k) {
        const auto report = [this, progress = settings.progress](std::uint64_t /*own*/) {
            const std::uint64_t done = samplers_[0]->evaluations() + samplers_[1]->evaluations();
            if (progress) {
                progress(done, done);
            }
        };
        samplers_[k] = std::make_unique<Sampler>(kernels, halves_[k], Psi{}, settings.seed,
                                                 settings.threads, report, caches[k]);
    }
    design_ =
        samplers_[0]->design(proposal_of != nullptr ? proposal_of->outcome().proposal : Proposal{},
                             replicates, settings.sampler.sobol);
    for (Matrix& sums : sums_) {
        sums.reshape(2 * replicates, LossGrid::nodes + 1);
    }
}

void NestedLevel::draw(std::size_t each) {
    const Round round = design_.next_round(each * replicates, samplers_[0]->traits());
    std::array<std::vector<double>, 2> losses;
    std::vector<double> weights(round.size);
    for (std::size_t k = 0; k < 2; ++k) {
        losses[k].resize(round.size);
        samplers_[k]->run(round, [&](const Batch& batch) {
            std::ranges::copy(batch.losses, &losses[k][batch.first]);
            std::ranges::copy(batch.weights, &weights[batch.first]);
        });
    }
    for (const Segment& segment : round.segments) {
        for (std::size_t j = segment.begin; j < segment.end; ++j) {
            const double fine = std::midpoint(losses[0][j], losses[1][j]);
            add(segment.replicate, fine, weights[j]);
            add(replicates + segment.replicate, losses[0][j], weights[j] / 2.0);
            add(replicates + segment.replicate, losses[1][j], weights[j] / 2.0);
            const double step = fine - mean_; // Welford's update
            mean_ += step / ++count_;
            squares_ += step * (fine - mean_);
            if (const double gap = std::abs(fine - losses[0][j]); gap > 0.0) {
                squared_gaps_ += gap * gap;
                ++gaps_;
                largest_gaps_.add(gap);
            }
        }
    }
}

void NestedLevel::add(std::size_t row, double loss, double weight) {
    constexpr double last = LossGrid::nodes - 1;
    for (std::size_t k = 0; k < grids_.size(); ++k) {
        const double place = (loss - grids_[k].low) / grids_[k].step;
        double* sums = sums_[k].row(row);
        if (place >= last) {
            sums[LossGrid::nodes - 1] += weight;
            sums[LossGrid::nodes] += weight * (place - last);
        } else if (place > 0.0) {
            const double node = std::floor(place);
            sums[static_cast<std::size_t>(node)] += weight * (node + 1.0 - place);
            sums[static_cast<std::size_t>(node) + 1] += weight * (place - node);
        }
    }
}

std::pair<double, double> NestedLevel::variances() const {
    return {squares_ / count_, squared_gaps_ / count_};
}

double NestedLevel::tail_index() const { return hill_index(largest_gaps_, gaps_); }

} // namespace quantail
