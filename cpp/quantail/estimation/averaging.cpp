#include "quantail/estimation/averaging.hpp"

#include <algorithm>

#include "quantail/estimation/stopping.hpp"
#include "quantail/estimation/tuning.hpp"

namespace quantail {

Averaging::Averaging(Sampler& sampler, const Settings& settings, Design design, bool keeps_points)
    : sampler_(sampler), settings_(settings),
      critical_(critical_value(sampler.kernels(), settings.confidence)),
      keeps_points_(keeps_points), design_(std::move(design)), diagnostics_(settings.levels.size()),
      milestones_(settings.levels.size()) {
    for (const double level : settings.levels) {
        averages_.emplace_back(level, critical_, static_cast<bool>(settings.psi));
    }
}

std::uint64_t Averaging::step(std::size_t size, BlockCache* cache) {
    sizes_.push_back(size);
    return run(design_.next_round(size, sampler_.traits()), cache, {});
}

void Averaging::start(std::size_t size, const Consumer& observe) {
    sizes_.push_back(size);
    run(design_.next_round(size, sampler_.traits()), nullptr, observe);
}

void Averaging::take(Round round, BlockCache* cache) {
    run(taken_.emplace_back(std::move(round)), cache, {});
}

std::uint64_t Averaging::run(const Round& round, BlockCache* cache, const Consumer& observe) {
    std::uint64_t job = 0;
    if (scenarios_ == 0.0) {
        first_step(round, observe);
    } else {
        job = later_step(round, cache);
    }
    scenarios_ += static_cast<double>(round.size);
    for (std::size_t i = 0; i < averages_.size(); ++i) {
        // The last is always the latest. The others are spaced out.
        std::vector<Milestone>& marks = milestones_[i];
        if (marks.size() > 1 &&
            tuning::milestone_ratio_below * marks.back().evaluations <
                tuning::milestone_ratio_above * marks[marks.size() - 2].evaluations) {
            marks.pop_back();
        }
        const TailFigures figures = outcome(i).figures;
        marks.push_back({sampler_.evaluations(), figures.var, figures.cvar});
    }
    return job;
}

/// There is no VaR yet to measure terms against, so the round is kept until it has given one.
void Averaging::first_step(const Round& round, const Consumer& observe) {
    const Window everything;
    std::vector<BlockTally> tallies(round.blocks(), BlockTally(everything));
    std::vector<std::vector<KeptBatch>> kept(round.blocks());
    sampler_.run(round, [&](const Batch& batch) {
        tallies[batch.block].add(round, batch);
        kept[batch.block].emplace_back(batch, keeps_points_ ? sampler_.traits().leading : 0);
        if (observe) {
            observe(batch);
        }
    });
    std::vector<WeightedBin> bins;
    for (BlockTally& tally : tallies) {
        std::ranges::copy(tally.finish(), std::back_inserter(bins));
    }
    if (!bins.empty()) {
        WeightedValues losses(bins, &WeightedBin::mean);
        const auto size = static_cast<double>(round.size);
        const auto [lowest, highest] = std::ranges::minmax(settings_.levels);
        const double high = losses.quantile(size * (1.0 - highest) / tuning::curve_depth);
        double low = losses.quantile(size * std::max(tuning::curve_low_tail, 1.0 - lowest));
        low = low < high ? low : losses.quantile(size * tuning::curve_lower_tail);
        curve_ =
            TailCurve({std::max(low, std::ranges::min(bins, {}, &WeightedBin::mean).mean), high});
    }
    sampler_.parallel(averages_.size(),
                      [&](std::size_t i, std::size_t) { averages_[i].update(round, bins); });
    for (const std::vector<KeptBatch>& block : kept) {
        for (const KeptBatch& batch : block) {
            curve_.add(batch.view());
            for (std::size_t i = 0; i < averages_.size(); ++i) {
                diagnostics_[i].add(batch.view(), sampler_.traits(), averages_[i].window());
            }
        }
    }
}

std::uint64_t Averaging::later_step(const Round& round, BlockCache* cache) {
    SummaryJob summary_job{round, {}, {{}, {}, curve_.successor()}};
    for (std::size_t i = 0; i < averages_.size(); ++i) {
        summary_job.windows.push_back(averages_[i].window());
        summary_job.blank.diagnostics.push_back(diagnostics_[i].successor());
    }
    const std::uint64_t job =
        cache != nullptr ? sampler_.open(pack(JobKind::summaries, summary_job), round) : 0;
    std::vector<BlockSummary> summaries(round.blocks());
    sampler_.share(round, [&](std::size_t block, std::size_t worker) {
        const std::optional<Bytes> filed =
            cache != nullptr ? cache->find(job, block) : std::nullopt;
        summaries[block] =
            filed ? unpack<BlockSummary>(*filed) : summary_job.summarise(sampler_, block, worker);
        if (cache != nullptr && !filed) {
            cache->file(job, block, pack(summaries[block]));
        }
    });
    for (std::size_t i = 0; i < averages_.size(); ++i) {
        std::vector<WeightedBin> bins;
        for (const BlockSummary& summary : summaries) {
            std::ranges::copy(summary.bins.at(i), std::back_inserter(bins));
            diagnostics_[i].merge(summary.diagnostics.at(i));
        }
        averages_[i].update(round, join_bins(summary_job.windows[i], bins));
    }
    for (const BlockSummary& summary : summaries) {
        curve_.merge(summary.curve);
    }
    return job;
}

double Averaging::round_limit() const {
    return std::ranges::min_element(averages_, {}, &TailAverage::round_limit)->round_limit();
}

LevelOutcome Averaging::outcome(std::size_t level) const {
    TailFigures figures = averages_[level].figures();
    diagnostics_[level].diagnose(figures, scenarios_ * (1.0 - settings_.levels[level]));
    figures.var.widen(sampler_.traits().offset_error, critical_);
    figures.cvar.widen(sampler_.traits().offset_error, critical_);
    return {figures, is_sparse(figures), is_uneven(figures),
            diagnostics_[level].share_beyond_reach(), milestones_[level]};
}

void Averaging::replay(const std::function<void(const Round&)>& visit) const {
    Design design = design_.rewound();
    for (const std::size_t size : sizes_) {
        visit(design.next_round(size, sampler_.traits()));
    }
    std::ranges::for_each(taken_, visit);
}

} // namespace quantail
