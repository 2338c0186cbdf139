#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "quantail/base/numerics.hpp"
#include "quantail/base/tables/linear.hpp"
#include "quantail/base/terms.hpp"

namespace quantail {

/// Implied volatilities: linear in strike, linear in total variance between maturities, and flat
/// outside.
class VolSurface {
public:
    /// The points are in order of maturity, and then of strike.
    static std::optional<VolSurface> read(TermReader& terms) {
        using Numbers = std::vector<double>;
        const auto years = terms.find<Numbers>("surface_years");
        if (!years || years->empty()) {
            return std::nullopt;
        }
        const auto strikes = terms.get<Numbers>("surface_strikes");
        const auto vols = terms.get<Numbers>("surface_vols");
        VolSurface surface;
        surface.follows_price_ = terms.get<bool>("sticky_moneyness");
        for (std::size_t k = 0; k < years->size(); ++k) {
            if (k == 0 || (*years)[k] != surface.maturities_.back()) {
                surface.maturities_.push_back((*years)[k]);
                surface.smiles_.emplace_back();
            }
            surface.smiles_.back().strikes.push_back(strikes.at(k));
            surface.smiles_.back().vols.push_back(vols.at(k));
        }
        return surface;
    }

    /// If true, it is read at the strike times today's price over the price then.
    [[nodiscard]] bool follows_price() const { return follows_price_; }

    [[nodiscard]] double first_maturity() const { return maturities_.front(); }

    /// The volatilities at one maturity, by strike.
    class Section {
    public:
        [[nodiscard]] double operator()(double strike) const {
            const double near = surface_->smiles_[around_.low].at(strike);
            if (around_.low == around_.high) {
                return near;
            }
            const double far = surface_->smiles_[around_.high].at(strike);
            return std::sqrt(std::lerp(square(near), square(far), far_share_));
        }

    private:
        friend class VolSurface;
        Section(const VolSurface& surface, double years)
            : surface_(&surface), around_(surface.maturities_, years),
              far_share_(around_.share * surface.maturities_[around_.high] / years) {}

        const VolSurface* surface_;
        Bracket around_;
        double far_share_; // of the variance a year
    };

    /// The surface must outlive it.
    [[nodiscard]] Section section(double years) const { return {*this, years}; }

private:
    struct Smile {
        std::vector<double> strikes;
        std::vector<double> vols;

        [[nodiscard]] double at(double strike) const { return Bracket(strikes, strike).of(vols); }
    };

    std::vector<double> maturities_;
    std::vector<Smile> smiles_;
    bool follows_price_ = false;
};

} // namespace quantail
