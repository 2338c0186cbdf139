#include "quantail/pricing/spread.hpp"

#include "quantail/pricing/methods/integrate.hpp"

namespace quantail {
namespace {

/// Only the inner asset may have spikes. Otherwise its strike should stay above 0.
bool should_swap(const Spread::Terms& terms, const Market& market) {
    const bool has_spikes = market.pricing_model(terms.delivery.asset).spikes().has_value();
    const double ratio = terms.ratio;
    return ratio != 0.0 && !has_spikes &&
           (market.pricing_model(terms.against).spikes() || (ratio > 0.0 && terms.strike < 0.0));
}

/// A forward price, once a normal with this loading is known to be z.
double given(const PricingModel& model, double forward, double loading, double z) {
    return model.price(forward, loading * z - (model.is_log() ? square(loading) / 2.0 : 0.0));
}

void fill_given(const MarketState& state, const PricingModel& model, const double* forwards,
                const double* stdevs, double share, double z, double* out) {
    const double convexity = model.is_log() ? square(share) / 2.0 : 0.0;
    for (std::size_t j = 0; j < state.size; ++j) {
        out[j] = stdevs[j] * (share * z - convexity * stdevs[j]);
    }
    if (model.is_log()) {
        state.kernels.scaled_exp(1.0, out, out, state.size);
        std::transform(out, out + state.size, forwards, out, std::multiplies{});
    } else {
        state.kernels.add_scaled(1.0, forwards, out, state.size);
    }
}

} // namespace

Spread::Spread(const Terms& terms, Market& market)
    : is_swapped_(should_swap(terms, market)), inner_(terms.leg(is_swapped_), market, true),
      outer_(terms.leg(!is_swapped_), market, true),
      has_value_(!inner_.model.has_jumps() && !outer_.model.has_jumps() &&
                 (!outer_.model.spikes() || terms.ratio == 0.0)) {
    const double ratio = terms.ratio;
    const double strike = terms.strike;
    sign_ = is_swapped_ && ratio > 0.0 ? -1.0 : 1.0;
    size_ = is_swapped_ ? std::abs(ratio) : 1.0;
    strike_ = is_swapped_ ? Line{1.0 / ratio, -strike / ratio} : Line{ratio, strike};
    if (inner_.years_left == 0.0) {
        return;
    }
    require_no_jumps(!has_value_);
    correlation_ = correlation(market.horizon());
    const bool is_margrabe = strike == 0.0 && ratio > 0.0;
    if (inner_.model.spikes() || inner_.model.is_log() != outer_.model.is_log() ||
        (inner_.model.is_log() && !is_margrabe)) {
        choose_nodes();
        const double variance = inner_.remaining.variance * (1.0 - square(correlation_));
        pricer_ = std::make_unique<ClaimPricer>(market.kernels(),
                                                PriceLaw(inner_.model, variance, inner_.years_left),
                                                Claim{sign_, false});
    }
}

double Spread::correlation(double start) const {
    const Market& market = inner_.market;
    if (inner_.own_model || outer_.own_model) {
        const auto between = [&](const Underlying& a, const Underlying& b) {
            return covariance(market, a.contract, b.contract, start, inner_.maturity);
        };
        const double scale = std::sqrt(between(inner_, inner_) * between(outer_, outer_));
        return scale > 0.0 ? std::clamp(between(inner_, outer_) / scale, -1.0, 1.0) : 0.0;
    }
    const double overlap = market.overlap({0, inner_.asset, start, inner_.maturity},
                                          {0, outer_.asset, start, inner_.maturity});
    return std::clamp(market.correlation(inner_.asset, outer_.asset) * overlap, -1.0, 1.0);
}

/// The trapezoid rule converges exponentially, once its step resolves the bend in the inner option.
void Spread::choose_nodes() {
    const double inner = std::sqrt(inner_.remaining.variance);
    const double outer = std::sqrt(outer_.remaining.variance) *
                         std::exp((outer_.vol_reach().high + inner_.vol_reach().high) / 3.0);
    const double loading = correlation_ * inner;
    // How fast the outer normal moves the inner option into the money, at the most.
    double speed = std::max(std::abs(loading), std::abs(loading - outer));
    if (!inner_.model.is_log() || !outer_.model.is_log() || strike_.slope < 0.0 ||
        strike_.intercept < 0.0) {
        const double in_strike = std::abs(strike_.slope) * outer *
                                 (outer_.model.is_log() ? outer_.forward_today() : 1.0);
        speed = std::abs(loading) +
                3.0 * in_strike / (inner_.model.is_log() ? inner_.forward_today() : 1.0);
    }
    const double sharpness = speed / (inner * std::sqrt(1.0 - square(correlation_)) + 1e-300);
    const double reach = 6.0 + std::min(std::max(inner_.model.is_log() ? inner : 0.0,
                                                 outer_.model.is_log() ? outer : 0.0),
                                        6.0);
    const double wanted = std::ceil(reach * std::hypot(1.0, sharpness));
    const int half = wanted < 300.0 ? static_cast<int>(wanted) : 300;
    for (int k = -half; k <= half; ++k) {
        const double z = reach * k / half;
        nodes_.push_back({z, normal_density(z) * reach / half});
    }
}

Price Spread::price_today(std::uint64_t /*seed*/) const {
    require_no_jumps(!has_value_);
    const double inner_variance = inner_.variance_today();
    const double outer_loading = std::sqrt(outer_.variance_today());
    const double inner_loading = correlation(0.0) * std::sqrt(inner_variance);
    const double inner = inner_.forward_today();
    const double outer = outer_.forward_today();
    const auto extent = [](const PricingModel& model, double forward, double stdev) {
        return std::abs(forward) + (model.is_log() ? 0.0 : stdev);
    };
    const double size = extent(inner_.model, inner, std::sqrt(inner_variance)) +
                        std::abs(strike_.slope) * extent(outer_.model, outer, outer_loading) +
                        std::abs(strike_.intercept);
    const double growth = std::max(inner_.model.is_log() ? std::sqrt(inner_variance) : 0.0,
                                   outer_.model.is_log() ? outer_loading : 0.0);
    if (!std::isfinite(size) || growth > 14.0) {
        return {infinity}; // the integrand would overflow
    }
    const PriceLaw rest(inner_.model, inner_variance - square(inner_loading), inner_.maturity);
    const auto weighted = [&](double z) {
        const double strike =
            strike_.slope * given(outer_.model, outer, outer_loading, z) + strike_.intercept;
        return normal_density(z) *
               rest.mean({sign_, false}, given(inner_.model, inner, inner_loading, z), strike);
    };
    return {size_ * inner_.payment.to_today *
            integrate(weighted, {-9.0 - growth, 9.0 + growth}, 1e-12 * size)};
}

void Spread::add_closed_form(const MarketState& state, double scale, double* values) const {
    const Scratch work(state);
    const bool is_log = inner_.model.is_log();
    double* stdevs = state.stdevs(inner_, work.row());
    const double* outer = state.stdevs(outer_, work.row(), is_log ? 1.0 : strike_.slope);
    for (std::size_t j = 0; j < state.size; ++j) {
        stdevs[j] = std::sqrt(square(stdevs[j] - correlation_ * outer[j]) +
                              (1.0 - square(correlation_)) * square(outer[j]));
    }
    double* strikes = state.forwards(outer_, work.row());
    state.kernels.affine(strike_, strikes, strikes, state.size);
    state.kernels.add_formula({sign_, false, is_log}, scale, state.forwards(inner_, work.row()),
                              strikes, stdevs, values, state.size);
}

void Spread::add_value(const MarketState& state, double quantity, double* values) const {
    const Scratch work(state);
    const Kernels& kernels = state.kernels;
    const double scale = quantity * size_ * state.discount(inner_.payment);
    if (inner_.years_left == 0.0) {
        double* margin = work.row();
        kernels.combine({1.0, -strike_.intercept}, state.price(inner_.observation), -strike_.slope,
                        state.price(outer_.observation), margin, state.size);
        kernels.add_hinge(scale, {sign_, 0.0}, margin, values, state.size);
        return;
    }
    if (!pricer_) {
        add_closed_form(state, scale, values);
        return;
    }
    const double* inner = state.forwards(inner_, work.row());
    const double* outer = state.forwards(outer_, work.row());
    const double* inner_stdevs = state.stdevs(inner_, work.row());
    const double* outer_stdevs = state.stdevs(outer_, work.row());
    const double* rest = state.stdevs(inner_, work.row(), std::sqrt(1.0 - square(correlation_)));
    double* forwards = work.row();
    double* strikes = work.row();
    const std::array pricer_rows{work.row(), work.row()};
    for (const auto& [z, weight] : nodes_) {
        fill_given(state, inner_.model, inner, inner_stdevs, correlation_, z, forwards);
        fill_given(state, outer_.model, outer, outer_stdevs, 1.0, z, strikes);
        kernels.affine(strike_, strikes, strikes, state.size);
        pricer_->add(scale * weight, forwards, strikes, rest, values, pricer_rows, state.size);
    }
}

} // namespace quantail
