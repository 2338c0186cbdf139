#include "quantail/sampling/fitting/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "quantail/sampling/fitting/fit.hpp"
#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {
namespace {

/// Components, with each one's density at each sample.
class Fit {
public:
    Fit(std::vector<Component> start, const EliteSamples& elite, const SamplerOptions& options)
        : components(std::move(start)), elite_(elite), options_(options), target_(elite.for_both) {
        assign();
    }

    /// The E step. A sample's densities share one scale factor, so they cannot overflow.
    void assign() {
        const std::size_t size = elite_.size();
        const Kernels& kernels = elite_.kernels;
        double total_share = 0.0;
        for (const Component& component : components) {
            total_share += component.share;
        }
        for (Component& component : components) {
            component.share /= total_share;
        }
        densities_.reshape(components.size(), size);
        negated_largest_.assign(size, infinity);
        totals_.assign(size, 0.0);
        in_chunks(elite_.parallel, size, [&](std::size_t first, std::size_t count) {
            const Columns points{kernels, elite_.points, elite_.dimension(), first, count};
            double* scale = &negated_largest_[first];
            Matrix scratch;
            for (std::size_t k = 0; k < components.size(); ++k) {
                components[k].log_ratio(points, &elite_.squared_norms[first],
                                        densities_.row(k) + first, scratch);
                kernels.keep_minimum({-1.0, 0.0}, densities_.row(k) + first, scale, count);
            }
            for (std::size_t k = 0; k < components.size(); ++k) {
                double* density = densities_.row(k) + first;
                kernels.add_scaled(1.0, scale, density, count);
                kernels.scaled_exp(components[k].share, density, density, count);
                kernels.add_scaled(1.0, density, &totals_[first], count);
            }
        });
        invert_totals();
    }

    /// The gradient of the second moment Q is that of the likelihood with each sample weighted
    /// again, by the ideal density over the mixture's. That is noisy, so the fit goes halfway,
    /// within a cap.
    void reweight_gaps() {
        std::vector<double> log_gaps(elite_.size());
        for (std::size_t j = 0; j < log_gaps.size(); ++j) {
            log_gaps[j] = std::clamp(elite_.ideal_ratios[j] * inverses_[j], 1e-100, 1e300);
        }
        elite_.kernels.log(log_gaps.data(), log_gaps.data(), log_gaps.size());
        add_multiple(log_gaps, 1.0, negated_largest_);
        std::vector<double> weights = elite_.for_both.values;
        const double typical = dot(weights, log_gaps);
        for (std::size_t j = 0; j < weights.size(); ++j) {
            weights[j] *= std::exp(tuning::gap_power *
                                   std::clamp(log_gaps[j] - typical, 0.0, tuning::largest_log_gap));
        }
        target_ = NormalisedWeights(std::move(weights));
    }

    [[nodiscard]] const NormalisedWeights& target() const { return target_; }

    /// Component `k`'s part of a target.
    [[nodiscard]] NormalisedWeights part(std::size_t k, const NormalisedWeights& target) const {
        std::vector<double> weights(elite_.size());
        const double* density = densities_.row(k);
        for (std::size_t j = 0; j < weights.size(); ++j) {
            // Adding and taking away a constant clears the tiny weights, which are slow to sum.
            weights[j] = target.values[j] * (density[j] * inverses_[j]) + 1e-20 - 1e-20;
        }
        return NormalisedWeights(std::move(weights));
    }

    [[nodiscard]] Component moved(std::size_t k, const NormalisedWeights& normalised,
                                  double narrowest) const {
        Component next{components[k].law, normalised.total};
        if (auto* shift = std::get_if<Shift>(&next.law)) {
            *shift = refit(*shift, elite_, normalised, narrowest, options_);
        } else if (auto* radial = std::get_if<RadialProposal>(&next.law)) {
            *radial = refit(*radial, elite_, normalised, narrowest);
        } else if (auto* axis_shifts = std::get_if<AxisShiftMixture>(&next.law)) {
            *axis_shifts = refit(*axis_shifts, elite_, normalised);
        } else {
            next.law = fit_marginals(elite_, normalised);
        }
        return next;
    }

    void iterate(int passes) {
        for (int pass = 0; pass < passes; ++pass) {
            std::vector<Component> next(components.size());
            elite_.parallel(components.size(), [&](std::size_t k) {
                if (const NormalisedWeights normalised = part(k, target_);
                    normalised.total > tuning::least_responsibility) {
                    next[k] = moved(k, normalised, tuning::least_stdev);
                }
            });
            std::erase_if(next, [](const Component& component) { return component.share == 0.0; });
            components = std::move(next);
            assign();
        }
    }

    /// Tries a component of another form, if there are samples enough to fit one. It must earn more
    /// than its noise, and a margin.
    template <class Form, class Fitter> void offer(const Fitter& fitted) {
        const double count = target_.effective_count;
        const double size = parameters({Form{}, 0.0}, elite_.dimension());
        const auto is_same_form = [](const Component& c) {
            return std::holds_alternative<Form>(c.law);
        };
        if (count < tuning::fewest_for_a_form + tuning::form_per_parameter * size ||
            std::ranges::any_of(components, is_same_form)) {
            return;
        }
        const double to_beat = log_likelihood() + size / count + tuning::form_margin;
        if (to_beat > best_likelihood()) {
            return;
        }
        std::vector<Component> before = components;
        components.push_back({fitted(), 1.0});
        assign();
        if (log_likelihood() > to_beat - 2.0 * tuning::form_margin) {
            iterate(tuning::passes_after_change);
        }
        if (log_likelihood() <= to_beat) {
            components = std::move(before);
            assign();
        }
    }

    /// No law passes the ideal one, and no smooth law comes very near its sharp edge.
    [[nodiscard]] double best_likelihood() const {
        std::vector<double> logs(elite_.size());
        elite_.kernels.affine({1.0, 1e-300}, elite_.ideal_ratios.data(), logs.data(), logs.size());
        elite_.kernels.log(logs.data(), logs.data(), logs.size());
        return dot(target_.values, logs) - tuning::cost_of_the_edge;
    }

    [[nodiscard]] double log_likelihood() const {
        std::vector<double> logs(totals_.size());
        elite_.kernels.log(totals_.data(), logs.data(), logs.size());
        return dot(target_.values, logs) - dot(target_.values, negated_largest_);
    }

    bool split_shifts() {
        const std::size_t before = components.size();
        std::vector<std::optional<std::pair<Shift, Shift>>> splits(before);
        elite_.parallel(before, [&](std::size_t k) {
            if (const auto* shift = std::get_if<Shift>(&components[k].law)) {
                splits[k] = split(*shift, elite_, part(k, target_));
            }
        });
        for (std::size_t k = 0; k < before && components.size() < tuning::most_components -
                                                                      tuning::room_for_candidates;
             ++k) {
            if (auto& halves = splits[k]) {
                components[k] = {std::move(halves->first), components[k].share / 2.0};
                components.push_back({std::move(halves->second), components[k].share});
            }
        }
        if (components.size() > before) {
            assign();
        }
        return components.size() > before;
    }

    void regress_directions() {
        elite_.parallel(components.size(), [&](std::size_t k) {
            if (auto* shift = std::get_if<Shift>(&components[k].law)) {
                const NormalisedWeights normalised = part(k, target_);
                regress_direction(*shift, elite_, normalised);
                *shift = refit_profile(*shift, elite_, normalised, tuning::least_stdev, options_);
            }
        });
    }

    /// Drops components, the least useful first, while the likelihood lost is less than what
    /// fitting them would gain from noise alone (Akaike). One that alone covers a tail stays.
    void prune() {
        std::vector<double> worths(components.size());
        elite_.parallel(components.size(), [&](std::size_t k) { worths[k] = worth(k); });
        // A drop makes the others worth more, so only the one that looks weakest is weighed again.
        std::vector<bool> is_stale(components.size());
        while (components.size() > 1) {
            const auto place = std::ranges::min_element(worths) - worths.begin();
            const auto weakest = static_cast<std::size_t>(place);
            if (is_stale[weakest]) {
                worths[weakest] = worth(weakest);
                is_stale[weakest] = false;
            } else if (worths[weakest] > 0.0) {
                return;
            } else {
                drop(weakest);
                worths.erase(worths.begin() + place);
                is_stale.assign(components.size(), true);
            }
        }
    }

    std::vector<Component> components;

private:
    void invert_totals() {
        inverses_.resize(totals_.size());
        std::ranges::transform(totals_, inverses_.begin(),
                               [](double total) { return 1.0 / total; });
    }

    [[nodiscard]] double worth(std::size_t k) const {
        const Kernels& kernels = elite_.kernels;
        std::vector<double> kept(elite_.size());
        kernels.add_product(densities_.row(k), inverses_.data(), kept.data(), kept.size());
        kernels.affine({-(1.0 - 1e-12), 1.0}, kept.data(), kept.data(), kept.size());
        kernels.log(kept.data(), kept.data(), kept.size());
        const double share = std::min(components[k].share, 1.0 - 1e-12);
        const double gain =
            std::log1p(-share) - kernels.dot(target_.values.data(), kept.data(), kept.size());
        const double noise =
            parameters(components[k], elite_.dimension()) / target_.effective_count;
        // Noise gains a small component less, since it touches few samples.
        return gain - std::min(noise, share) - tuning::cost_of_a_component;
    }

    /// The others' densities need only be scaled, unless it alone covered some sample.
    void drop(std::size_t weakest) {
        const double scale = 1.0 / (1.0 - std::min(components[weakest].share, 1.0 - 1e-12));
        components.erase(components.begin() + static_cast<std::ptrdiff_t>(weakest));
        std::ranges::fill(totals_, 0.0);
        for (std::size_t k = 0; k < components.size(); ++k) {
            components[k].share *= scale;
            elite_.kernels.affine({scale, 0.0}, densities_.row(k < weakest ? k : k + 1),
                                  densities_.row(k), totals_.size());
            elite_.kernels.add_scaled(1.0, densities_.row(k), totals_.data(), totals_.size());
        }
        if (scale > tuning::largest_rescaling || std::ranges::min(totals_) < 1e-100) {
            assign();
        } else {
            invert_totals();
        }
    }

    const EliteSamples& elite_;
    const SamplerOptions& options_;
    NormalisedWeights target_;
    Matrix densities_; // times the shares
    std::vector<double> totals_;
    std::vector<double> inverses_;        // of the totals
    std::vector<double> negated_largest_; // the log of each sample's scale factor
};

} // namespace

double parameters(const Component& component, std::size_t dimension) {
    if (std::holds_alternative<AxisShiftMixture>(component.law)) {
        return tuning::axis_shift_parameters;
    }
    const std::size_t each = std::holds_alternative<ProductOfMarginals>(component.law)
                                 ? ProductOfMarginals::knots.size() + 1
                                 : 1;
    return static_cast<double>(each * dimension + tuning::other_parameters);
}

std::vector<Component> fit_mixture(std::vector<Component> start, const EliteSamples& elite,
                                   const AxisShiftMixture& axis_shifts,
                                   const SamplerOptions& options, Effort effort) {
    Fit fit(std::move(start), elite, options);
    fit.iterate(tuning::first_passes);
    fit.reweight_gaps();
    fit.iterate(1);
    if (options.mixtures && options.scales && elite.dimension() > 1) {
        fit.offer<RadialProposal>([&] {
            const RadialProposal centred{std::vector<double>(elite.dimension()), 0.0, 1.0};
            return refit(centred, elite, fit.target(), tuning::least_stdev);
        });
        fit.offer<ProductOfMarginals>([&] { return fit_marginals(elite, fit.target()); });
    }
    if (options.mixtures && options.shifts && elite.dimension() > tuning::few_dimensions) {
        fit.offer<AxisShiftMixture>([&] { return refit(axis_shifts, elite, fit.target()); });
    }
    const bool splits = options.mixtures && options.shifts &&
                        (effort == Effort::thorough ||
                         fit.log_likelihood() + tuning::form_margin < fit.best_likelihood());
    for (int pass = 0; pass < tuning::most_splittings && splits && fit.split_shifts(); ++pass) {
        fit.iterate(tuning::passes_after_change);
    }
    fit.prune();
    fit.iterate(1);
    if (options.directions) {
        fit.regress_directions();
    }
    return std::move(fit.components);
}

std::vector<Component> move_mixture(std::vector<Component> start, const EliteSamples& elite,
                                    const SamplerOptions& options) {
    Fit fit(std::move(start), elite, options);
    fit.iterate(tuning::first_passes);
    return std::move(fit.components);
}

std::optional<Component> defence_between_shifts(const std::vector<Component>& mixture,
                                                const EliteSamples& elite) {
    double unlisted = 0.0; // the share of the forms that cover tails without listing them
    double fitted = 0.0;
    for (const Component& component : mixture) {
        unlisted += std::holds_alternative<Shift>(component.law) ? 0.0 : component.share;
        fitted += parameters(component, elite.dimension());
    }
    if (unlisted >= tuning::enough_unlisted_share || elite.dimension() <= tuning::few_dimensions) {
        return std::nullopt;
    }
    std::optional<Component> defence = defence_along_axes(elite);
    const double share =
        std::min(square(fitted / elite.for_both.effective_count), tuning::largest_principal_share);
    if (!defence && mixture.size() >= tuning::fewest_shifts_with_gaps &&
        share >= tuning::least_principal_share) {
        if (Shift shift = fit_principal_axes(elite); !shift.axes.empty()) {
            defence = {std::move(shift), share};
        }
    }
    return defence;
}

std::vector<Component> specialise(std::vector<Component> mixture, const EliteSamples& elite,
                                  const SamplerOptions& options, double var_odds) {
    const Fit fit(std::move(mixture), elite, options);
    std::vector<Component> result;
    for (std::size_t k = 0; k < fit.components.size(); ++k) {
        const Component& component = fit.components[k];
        const auto* shift = std::get_if<Shift>(&component.law);
        const bool has_clean_edge = options.sobol && (shift == nullptr || shift->axes.size() == 1);
        const NormalisedWeights for_var =
            fit.part(k, has_clean_edge ? elite.for_edge : elite.for_var);
        const NormalisedWeights for_cvar = fit.part(k, elite.for_cvar);
        if (component.share < tuning::least_share_to_specialise ||
            (shift == nullptr && !std::holds_alternative<RadialProposal>(component.law)) ||
            std::min(for_var.effective_count, for_cvar.effective_count) <
                tuning::fewest_to_specialise) {
            result.push_back(component);
            continue;
        }
        const double var_part =
            for_var.total * (has_clean_edge && component.share > 0.5 ? var_odds : 1.0);
        for (const auto& [normalised, narrowest, part] :
             {std::tuple(&for_var, tuning::least_var_stdev, var_part),
              std::tuple(&for_cvar, tuning::least_cvar_stdev, for_cvar.total)}) {
            // Both versions of a shift keep the directions that all the samples gave.
            Component version =
                shift == nullptr
                    ? fit.moved(k, *normalised, narrowest)
                    : Component{refit_profile(*shift, elite, *normalised, narrowest, options), 0.0};
            version.share = component.share * part / (var_part + for_cvar.total);
            result.push_back(std::move(version));
        }
    }
    return result;
}

} // namespace quantail
