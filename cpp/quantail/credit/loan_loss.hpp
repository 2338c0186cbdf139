// A loan book's loss by default.
//
// Its coordinates are a normal for each factor, one for W under a t copula, the giants' own
// normals, and two that seed all other draws. So the loss is a pure function of its point, and the
// sampler acts on all but those two.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "quantail/credit/beta_law.hpp"
#include "quantail/credit/obligors.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail {

class LoanLoss final : public Loss {
public:
    LoanLoss(const Kernels& kernels, LoanTerms terms);

    [[nodiscard]] LossTraits traits() const override;
    /// Each giant's latent variable.
    [[nodiscard]] std::vector<std::vector<double>> directions() const override;
    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override;

    /// Is given a scenario, some of the obligors that default in it, and its random numbers.
    using OnDefaults = std::function<void(std::size_t, std::span<const std::uint32_t>, Variates&)>;
    /// It leaves the drivers in `workspace.mapped`.
    void simulate(const Matrix& points, Workspace& workspace, const OnDefaults& on_defaults) const;

    /// What a loan loses in one default.
    [[nodiscard]] double draw(std::size_t loan, Variates& variates) const {
        const Severity& own = severities_[loan];
        return own.law == nullptr ? own.amount : own.amount * own.law->draw(variates);
    }
    [[nodiscard]] double mean(std::size_t loan) const {
        return terms_.exposures[loan] * terms_.lgds[loan];
    }
    [[nodiscard]] double most(std::size_t loan) const { return severities_[loan].amount; }
    [[nodiscard]] auto loans_of(std::size_t obligor) const {
        return std::pair<std::size_t, std::size_t>(terms_.first_loans[obligor],
                                                   terms_.first_loans[obligor + 1]);
    }

    [[nodiscard]] const Kernels& kernels() const { return kernels_; }
    [[nodiscard]] const LoanTerms& terms() const { return terms_; }
    [[nodiscard]] const Obligors& obligors() const { return obligors_; }
    /// For the draws of one scenario. Each purpose has other numbers.
    [[nodiscard]] Variates variates(const Matrix& points, std::size_t j,
                                    std::uint64_t purpose) const;

private:
    struct Severity {
        double amount;
        const BetaLaw* law; // null if it is fixed
    };

    void fill_drivers(const Matrix& points, Workspace& workspace) const;
    [[nodiscard]] std::size_t first_giant() const { return terms_.factors + (scale_ ? 1 : 0); }

    const Kernels& kernels_;
    LoanTerms terms_;
    Obligors obligors_;
    std::unique_ptr<Law> scale_; // of ln W
    std::vector<Severity> severities_;
    std::map<std::pair<double, double>, BetaLaw> laws_;
};

} // namespace quantail
