#include "quantail/sampling/fitting/pool.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {
namespace {

void gather(const Parallel& parallel, const Matrix& from, std::span<const std::size_t> columns,
            Matrix& to, std::size_t first) {
    parallel(round_up(to.rows(), tuning::band) / tuning::band, [&](std::size_t k) {
        for (std::size_t i = k * tuning::band; i < std::min((k + 1) * tuning::band, to.rows());
             ++i) {
            std::ranges::transform(columns, to.row(i) + first,
                                   [source = from.row(i)](std::size_t j) { return source[j]; });
        }
    });
}

/// Keeps at most about `most` of the weights by systematic sampling, and every heavy one. Gives the
/// index of each that is kept, and the factor that makes up for the others.
std::vector<std::pair<std::size_t, double>> thinned(const NormalisedWeights& normalised,
                                                    std::size_t most) {
    const auto positive = std::ranges::count_if(
        normalised.values, [](double s) { return s > tuning::negligible_weight; });
    const double heavy = std::cmp_less_equal(positive, most) ? tuning::negligible_weight
                                                             : 1.0 / static_cast<double>(most);
    std::vector<std::pair<std::size_t, double>> kept;
    double credit = 0.5;
    for (std::size_t j = 0; j < normalised.values.size(); ++j) {
        const double chance = std::min(normalised.values[j] / heavy, 1.0);
        credit += chance;
        if (credit >= 1.0) {
            credit -= 1.0;
            kept.emplace_back(j, 1.0 / chance);
        }
    }
    return kept;
}

/// Flattens the weights until no handful of points decides a fit.
NormalisedWeights tempered(NormalisedWeights normalised) {
    const auto count = std::ranges::count_if(normalised.values, [](double s) { return s > 0.0; });
    const double enough =
        std::min(static_cast<double>(count) / tuning::points_per_tempered, tuning::enough_tempered);
    for (int pass = 0; pass < tuning::most_temperings && normalised.effective_count < enough;
         ++pass) {
        for (double& share : normalised.values) {
            share = std::pow(share, tuning::tempering_power);
        }
        normalised = NormalisedWeights(std::move(normalised.values));
    }
    return normalised;
}

} // namespace

std::vector<double> Pool::densities(std::span<const std::pair<Proposal, double>> stages,
                                    std::size_t first, std::size_t size) const {
    std::vector<double> sums(size);
    in_chunks(parallel_, size, [&](std::size_t start, std::size_t count) {
        std::vector<double> ratios(count);
        Matrix work;
        Matrix scratch;
        for (const auto& [proposal, points] : stages) {
            proposal.ratios({kernels_, points_, dimension_, first + start, count}, ratios.data(),
                            work, scratch);
            add_multiple(std::span(sums).subspan(start), points, ratios);
        }
    });
    return sums;
}

void Pool::close_gaps() {
    std::vector<Entry*> owners(points_.columns());
    for (Entry& entry : entries_) {
        owners[entry.column] = &entry;
    }
    std::vector<std::size_t> columns;
    for (Entry* entry : owners) {
        if (entry != nullptr) {
            columns.push_back(std::exchange(entry->column, columns.size()));
        }
    }
    gather(parallel_, points_, columns, points_, 0); // in place, since they ascend
    points_.set_columns(columns.size());
}

void Pool::add(const Proposal& proposal, const Stage& stage) {
    stages_.emplace_back(proposal, static_cast<double>(stage.losses.size()));
    close_gaps();
    const std::vector<double> added = densities(std::span(stages_).last(1), 0, entries_.size());
    for (Entry& entry : entries_) {
        entry.density += added[entry.column];
    }

    std::vector<std::size_t> columns;
    for (std::size_t j = 0; j < stage.losses.size(); ++j) {
        if (stage.losses[j] >= floor_) {
            columns.push_back(j);
        }
    }
    const std::size_t first = round_up(entries_.size(), group_size);
    points_.set_columns(first + columns.size());
    for (std::size_t i = 0; i < dimension_; ++i) { // `unseen` reads every column
        std::fill(points_.row(i) + entries_.size(), points_.row(i) + first, 0.0);
    }
    gather(parallel_, stage.points, columns, points_, first);
    std::vector<double> sums =
        densities(std::span(stages_).first(stages_.size() - 1), first, columns.size());
    for (std::size_t k = 0; k < columns.size(); ++k) {
        sums[k] += stages_.back().second / stage.weights[columns[k]];
    }
    std::vector<Entry> fresh(columns.size());
    for (std::size_t k = 0; k < columns.size(); ++k) {
        fresh[k] = {stage.losses[columns[k]], stage.psi_values[columns[k]], sums[k], 1.0,
                    first + k};
    }

    const auto by_loss = [](const Entry& a, const Entry& b) { return a.loss > b.loss; };
    std::ranges::stable_sort(fresh, by_loss);
    std::ranges::inplace_merge(
        entries_, entries_.insert(entries_.end(), fresh.begin(), fresh.end()), by_loss);
}

Thresholds Pool::raise_thresholds(std::span<const double> levels, double enough) {
    std::vector<double> mass(entries_.size()); // down to each entry
    double highest = entries_.back().loss;     // that has enough points from it up
    bool has_enough = false;
    double sum = 0.0;
    double squares = 0.0;
    for (std::size_t j = 0; j < entries_.size(); ++j) {
        mass[j] = sum += entries_[j].weight();
        squares += square(entries_[j].weight());
        if (!has_enough && squares > 1e-290 && square(sum) >= enough * squares) {
            has_enough = true;
            highest = entries_[j].loss;
        }
    }
    const auto quantile = [&](double tail) {
        const auto place = std::ranges::upper_bound(mass, tail) - mass.begin();
        return entries_[std::min(static_cast<std::size_t>(place), mass.size() - 1)].loss;
    };
    const auto mass_from = [&](double loss) {
        const auto end = std::ranges::partition_point(
            entries_, [loss](const Entry& e) { return e.loss >= loss; });
        return mass[static_cast<std::size_t>(end - entries_.begin()) - 1];
    };
    // With too few effective points anywhere, the top tenth by count still points the way.
    highest = has_enough ? highest : entries_[entries_.size() / tuning::stage_per_elite].loss;

    Thresholds thresholds{{}, true, 1.0};
    for (const double level : levels) {
        const double var = quantile(1.0 - level);
        thresholds.reached = thresholds.reached && var <= highest;
        thresholds.values.push_back(std::min(var, highest));
        thresholds.on_atom =
            thresholds.on_atom ||
            std::ranges::equal_range(entries_, var, std::greater{}, &Entry::loss).size() > 1;
    }
    thresholds.tail_probability = mass_from(std::ranges::max(thresholds.values));

    const double lowest = std::ranges::min(thresholds.values);
    floor_ = std::max(floor_,
                      std::min(lowest, quantile(tuning::kept_tail_multiple * mass_from(lowest))));
    std::erase_if(entries_, [&](const Entry& entry) { return entry.loss < floor_; });
    thin();
    return thresholds;
}

/// The top of the pool is kept whole, since light points there may carry the CVaR.
void Pool::thin() {
    const std::size_t half = capacity(dimension_) / 2;
    if (entries_.size() <= 2 * half) {
        return;
    }
    std::vector<double> weights;
    for (const Entry& entry : std::span(entries_).subspan(half)) {
        weights.push_back(entry.weight());
    }
    const Entry last = entries_.back();
    std::size_t size = half;
    for (const auto& [index, factor] : thinned(NormalisedWeights(std::move(weights)), half)) {
        entries_[size] = entries_[half + index];
        entries_[size++].multiplicity *= factor;
    }
    entries_.resize(size);
    if (entries_.back().column != last.column) { // every threshold keeps a point at or below it
        entries_.push_back(last);
    }
}

double Pool::mean_excess(double threshold) const {
    double mass = 0.0;
    double excess = 0.0;
    for (const Entry& entry : entries_) {
        if (entry.loss > threshold) {
            mass += entry.weight();
            excess += entry.weight() * (entry.loss - threshold);
        }
    }
    return mass > 0.0 ? excess / mass : 0.0;
}

NormalisedWeights Pool::weighted(std::vector<double> terms) const {
    for (std::size_t j = 0; j < terms.size(); ++j) {
        terms[j] *= entries_[j].weight();
    }
    return NormalisedWeights(std::move(terms));
}

std::vector<double> Pool::hits(double threshold) const {
    std::vector<double> found(entries_.size());
    std::ranges::transform(entries_, found.begin(), [threshold](const Entry& entry) {
        return entry.loss >= threshold ? 1.0 : 0.0;
    });
    return found;
}

std::vector<double> Pool::excesses(double threshold) const {
    const Entry& edge = *std::ranges::partition_point(
        entries_, [threshold](const Entry& entry) { return entry.loss > threshold; });
    std::vector<double> found(entries_.size());
    std::ranges::transform(entries_, found.begin(), [&](const Entry& entry) {
        // Psi need not be defined below the tail, or finite where the weight is nil.
        const double excess =
            std::isfinite(edge.psi) ? std::abs(entry.psi - edge.psi) : entry.loss - threshold;
        return entry.loss > threshold && std::isfinite(excess) ? excess : 0.0;
    });
    return found;
}

std::vector<Unseen> Pool::unseen(const Proposal& proposal, const Thresholds& thresholds) const {
    const std::vector<std::pair<Proposal, double>> alone{{proposal, 1.0}};
    const std::vector<double> ratios = densities(alone, 0, points_.columns());
    const auto share_of = [&](std::vector<double> terms) {
        const NormalisedWeights shares = weighted(std::move(terms));
        std::vector<UnseenShare::Part> parts;
        parts.reserve(entries_.size());
        for (std::size_t j = 0; j < entries_.size(); ++j) {
            const double chance = entries_[j].weight() * ratios[entries_[j].column];
            parts.push_back({std::isfinite(chance) ? shares.values[j] : 0.0, chance});
        }
        return UnseenShare(parts);
    };
    std::vector<Unseen> found;
    found.reserve(thresholds.values.size());
    for (const double threshold : thresholds.values) {
        found.push_back({share_of(hits(threshold)), share_of(excesses(threshold))});
    }
    return found;
}

EliteSamples Pool::elite(const Thresholds& thresholds, std::size_t most, Matrix storage) const {
    const std::size_t size = entries_.size();
    std::vector<double> for_var(size);
    std::vector<double> for_cvar(size);
    std::vector<double> ideal(size); // untempered
    const auto levels = static_cast<double>(thresholds.values.size());
    const auto add_target = [&](std::vector<double>& target, std::vector<double> terms) {
        const NormalisedWeights normalised = weighted(std::move(terms));
        add_multiple(ideal, 0.5 / levels, normalised.values);
        add_multiple(target, 0.5 / levels, tempered(normalised).values);
    };
    for (const double threshold : thresholds.values) {
        add_target(for_var, hits(threshold));
        add_target(for_cvar, excesses(threshold));
    }
    std::vector<double> both = for_var;
    add_multiple(both, 1.0, for_cvar);

    std::vector<double> tail_masses(size);
    double mass = 0.0;
    for (std::size_t j = 0; j < size; ++j) {
        const bool is_tie = j > 0 && entries_[j].loss == entries_[j - 1].loss;
        tail_masses[j] = is_tie ? tail_masses[j - 1] : mass + entries_[j].weight() / 2.0;
        mass += entries_[j].weight();
    }

    std::vector<double> for_edge(size);
    for (const double threshold : thresholds.values) {
        std::vector<double> terms(size);
        for (std::size_t j = 0; j < size && entries_[j].loss >= threshold; ++j) {
            terms[j] = entries_[j].weight() * square(tail_masses[j]);
        }
        add_multiple(for_edge, 1.0, NormalisedWeights(std::move(terms)).values);
    }

    EliteSamples elite{kernels_, std::move(storage), {}, {}, {}, {}, {}, {}, {}, {}, parallel_};
    std::vector<std::size_t> columns;
    std::vector<double> kept_var;
    std::vector<double> kept_cvar;
    std::vector<double> kept_edge;
    // In the order of their storage, so that gathering them reads each row forwards.
    std::vector<std::pair<std::size_t, double>> kept(points_.columns());
    for (const auto& one : thinned(NormalisedWeights(both), most)) {
        kept[entries_[one.first].column] = one;
    }
    std::erase_if(kept, [](const auto& one) { return one.second == 0.0; });
    for (const auto& [j, factor] : kept) {
        const Entry& entry = entries_[j];
        columns.push_back(entry.column);
        kept_var.push_back(factor * for_var[j]);
        kept_cvar.push_back(factor * for_cvar[j]);
        kept_edge.push_back(factor * for_edge[j]);
        elite.scores.push_back(std::clamp(tail_masses[j], 1e-300, tuning::largest_tail_mass));
        elite.ideal_ratios.push_back(ideal[j] / entry.weight());
        elite.moment_terms.push_back(factor * ideal[j] * (ideal[j] / entry.weight()));
    }
    if (elite.points.rows() == 0) {
        elite.points.reshape(dimension_, 0);
    }
    elite.points.set_columns(columns.size());
    gather(parallel_, points_, columns, elite.points, 0);
    elite.squared_norms.resize(columns.size());
    elite.columns().squared_norms(elite.squared_norms.data());
    kernels_.inverse_normal_cdf(elite.scores.data(), elite.scores.data(), columns.size());
    kernels_.affine({-1.0, 0.0}, elite.scores.data(), elite.scores.data(), columns.size());
    elite.for_var = NormalisedWeights(kept_var);
    elite.for_edge = NormalisedWeights(std::move(kept_edge));
    elite.for_cvar = NormalisedWeights(kept_cvar);
    add_multiple(kept_var, 1.0, kept_cvar);
    elite.for_both = NormalisedWeights(std::move(kept_var));
    return elite;
}

} // namespace quantail
