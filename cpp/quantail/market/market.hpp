// Today's market, and the dates on which pricers will ask about it.
#pragma once

#include <cmath>
#include <cstddef>
#include <functional>

#include <map>
#include <memory>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "quantail/market/pricing_model.hpp"

namespace quantail {

struct MarketTerms {
    double horizon = 0.0;
    double rate = 0.0;
    std::vector<Terms> assets;
    /// Of the Brownian motions, row by row. If it is empty, the loadings give it.
    std::vector<double> correlation = {};
    /// Each asset's loadings on some independent common factors, row by row. Beside a matrix, they
    /// only choose which normals drive it.
    std::vector<double> loadings = {};
};

/// One driver on one date, with the driver's previous date (0 for its first).
struct Observation {
    std::size_t id;
    std::size_t driver;
    double start;
    double time;
};

/// The drivers are the assets, in order, and then their spikes and volatility factors.
class Market {
public:
    virtual ~Market() = default;
    Market(const Market&) = delete;
    Market& operator=(const Market&) = delete;

    [[nodiscard]] const Kernels& kernels() const { return kernels_; }
    [[nodiscard]] double horizon() const { return horizon_; }
    [[nodiscard]] const DiscountCurve& discount_curve() const { return curve_; }
    [[nodiscard]] std::size_t assets() const { return assets_; }
    [[nodiscard]] std::size_t drivers() const { return drivers_.size(); }
    [[nodiscard]] const PricingModel& pricing_model(std::size_t driver) const {
        return *at(driver).model;
    }
    /// The asset to which a driver belongs.
    [[nodiscard]] std::size_t owner(std::size_t driver) const { return at(driver).owner; }
    [[nodiscard]] std::optional<std::size_t> spike_driver(std::size_t asset) const {
        return at(asset).spikes;
    }
    [[nodiscard]] std::optional<std::size_t> vol_driver(std::size_t asset) const {
        return at(asset).vol;
    }

    [[nodiscard]] Payment payment(double time) const {
        return {curve_.carry(time, 0.0), curve_.carry(time, horizon_)};
    }

    /// The years from the horizon to a later `time`, or else 0.
    [[nodiscard]] double beyond_horizon(double time) const;

    /// The states that a table must cover, for scenarios within `deviations` of the mean.
    [[nodiscard]] virtual Interval reach(std::size_t driver, double time,
                                         double deviations) const = 0;
    static constexpr double table_deviations =
        9.0; // no sampled scenario of any weight lies further

    [[nodiscard]] double correlation(std::size_t a, std::size_t b) const;
    [[nodiscard]] bool has_matrix() const { return !correlation_.empty(); }
    [[nodiscard]] bool is_independent(std::size_t driver) const;

    /// The correlation of the noise that each driver gathers from its `start` to its `time`, for
    /// each unit of the drivers' own correlation.
    [[nodiscard]] double overlap(const Observation& a, const Observation& b) const;

    [[nodiscard]] std::size_t common_factors() const { return common_factors_; }
    [[nodiscard]] double loading(std::size_t driver, std::size_t factor) const {
        return at(driver).link * loadings_[owner(driver) * common_factors_ + factor];
    }
    /// The part of a correlation that comes from the common factors.
    [[nodiscard]] double common_correlation(std::size_t a, std::size_t b) const;

    /// Asks for a driver to be known on a date, or at the horizon if that is sooner.
    /// Returns the observation's id. An asset's spikes are observed with it.
    std::size_t observe(std::size_t driver, double time);
    /// The ids that `observe` has returned since the last call of this.
    std::vector<std::size_t> take_requests() { return std::exchange(requests_, {}); }

    /// Long set-up work calls `check_cancellation` often. The check stops it by throwing.
    void set_cancellation_check(std::function<void()> cancellation_check) {
        cancellation_check_ = std::move(cancellation_check);
    }
    void check_cancellation() const { cancellation_check_(); }

    /// All that were asked for, by driver and then by date.
    [[nodiscard]] std::vector<Observation> observations() const;

protected:
    Market(const Kernels& kernels, const MarketTerms& terms);

    /// The models must outlive this. All the assets come first.
    void add_asset(const PricingModel& model) {
        drivers_.push_back({&model, drivers_.size(), 1.0});
    }
    void add_spikes(std::size_t asset, const PricingModel& model) {
        drivers_[asset].spikes = drivers_.size();
        drivers_.push_back({&model, asset, 0.0});
    }
    /// The factor is an asset itself, with a spot of 1 and correlations of its own.
    void link_vol_factor(std::size_t asset, std::size_t factor) { drivers_[asset].vol = factor; }
    void add_vol_factor(std::size_t asset, const PricingModel& model, double correlation) {
        drivers_[asset].vol = drivers_.size();
        drivers_.push_back({&model, asset, correlation});
    }

private:
    struct Driver {
        const PricingModel* model;
        std::size_t owner;
        double link; // the correlation with its owner

        std::optional<std::size_t> spikes = {};
        std::optional<std::size_t> vol = {};
    };

    [[nodiscard]] const Driver& at(std::size_t driver) const;

    const Kernels& kernels_;
    double horizon_;
    DiscountCurve curve_;
    std::size_t assets_;
    std::vector<Driver> drivers_;
    std::vector<double> correlation_;
    std::vector<double> loadings_;
    std::size_t common_factors_;
    std::set<double> dates_;
    std::map<std::pair<std::size_t, double>, std::size_t> ids_;
    std::vector<std::size_t> requests_;
    std::function<void()> cancellation_check_ = [] {};
};

} // namespace quantail
