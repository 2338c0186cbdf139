#include "quantail/sampling/surrogate/surrogate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "quantail/sampling/surrogate/least_squares.hpp"
#include "quantail/sampling/surrogate/tuning.hpp"

namespace quantail {
namespace {

using Term = Surrogate::Term;
using Kind = Term::Kind;
using Family = std::vector<Term>;

/// out += scale * the term. `work` has room for a row.
void add_term(const Kernels& kernels, const Term& term, double scale, const Matrix& points,
              double* work, double* out) {
    const std::size_t count = points.columns();
    const double* x = points.row(term.first);
    switch (term.kind) {
    case Kind::constant:
        kernels.affine({1.0, scale}, out, out, count);
        break;
    case Kind::linear:
        kernels.add_scaled(scale, x, out, count);
        break;
    case Kind::product:
        kernels.affine({scale, 0.0}, x, work, count);
        kernels.add_product(work, points.row(term.second), out, count);
        break;
    case Kind::hinge:
        kernels.add_hinge(scale, term.hinge, x, out, count);
    }
}

class Selection {
public:
    Selection(const Kernels& kernels, const Matrix& points, std::span<const double> responses)
        : fit(kernels, {responses.begin(), responses.end()}), kernels_(kernels), points_(points),
          most_(std::min(tuning::most_terms,
                         static_cast<std::size_t>(tuning::most_terms_per_point *
                                                  static_cast<double>(responses.size())))) {
        add({});
        exact_ = 1e-16 * fit.press();
    }

    /// Families that join are removed. One may show its worth only once another is in.
    void add_families(std::vector<Family>& families) {
        for (int pass = 0; pass < 2; ++pass) {
            std::erase_if(families, [this](const Family& family) { return try_family(family); });
        }
    }

    /// Forward selection, by the risk inflation criterion (Foster and George, 1994).
    void add_single_terms(const std::vector<Family>& families) {
        std::vector<std::pair<Term, LeastSquares::Column>> others;
        for (const Family& family : families) {
            for (const Term& term : family) {
                fit.orthogonalise(others.emplace_back(term, column(term)).second, 0);
            }
        }
        const std::size_t count = points_.columns();
        const double by_chance = 2.0 * std::log(static_cast<double>(others.size()) + 1.0);
        while (!others.empty() && fit.size() < most_ && fit.press() > exact_) {
            const double* residuals = fit.residuals().data();
            std::vector<double> gains;
            gains.reserve(others.size());
            for (const auto& [term, rest] : others) {
                gains.push_back(square(kernels_.dot(rest.data(), residuals, count)) /
                                (kernels_.dot(rest.data(), rest.data(), count) + 1e-6));
            }
            const auto best = std::ranges::max_element(gains);
            const double variance =
                kernels_.dot(residuals, residuals, count) / static_cast<double>(count - fit.size());
            if (*best < by_chance * variance) {
                return;
            }
            const auto chosen = others.begin() + (best - gains.begin());
            const bool has_joined = try_family({chosen->first});
            others.erase(chosen);
            for (std::size_t k = 0; has_joined && k < others.size(); ++k) {
                fit.orthogonalise(others[k].second, fit.size() - 1);
            }
        }
    }

    LeastSquares fit;
    std::vector<Term> terms;

private:
    [[nodiscard]] LeastSquares::Column column(const Term& term) const {
        LeastSquares::Column values(points_.columns());
        std::vector<double> work(values.size());
        add_term(kernels_, term, 1.0, points_, work.data(), values.data());
        return values;
    }

    void add(const Term& term) {
        if (fit.add(column(term))) {
            terms.push_back(term);
        }
    }

    bool try_family(const Family& family) {
        const std::size_t size = fit.size();
        const double before = fit.press();
        if (size + family.size() > most_ || before <= exact_) {
            return false;
        }
        for (const Term& term : family) {
            add(term);
        }
        if (fit.press() < before) {
            return true;
        }
        fit.truncate(size);
        terms.resize(size);
        return false;
    }

    const Kernels& kernels_;
    const Matrix& points_;
    std::size_t most_;
    double exact_ = 0.0; // an error that is all rounding
};

/// Among the coordinates whose own terms move the fit most.
Family products(std::size_t dimension, const Selection& selection) {
    std::vector<double> sizes(dimension);
    const std::vector<double> coefficients = selection.fit.coefficients();
    for (std::size_t k = 1; k < coefficients.size(); ++k) {
        sizes[selection.terms[k].first] += square(coefficients[k]);
    }
    std::vector<std::size_t> order(dimension);
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::ranges::stable_sort(order, std::ranges::greater{},
                             [&](std::size_t i) { return sizes[i]; });
    Family family;
    for (std::size_t a = 0; a < std::min(dimension, tuning::most_crossed); ++a) {
        for (std::size_t b = 0; b < a; ++b) {
            family.push_back({Kind::product, order[a], order[b]});
        }
    }
    return family;
}

} // namespace

Surrogate::Surrogate(const Kernels& kernels, const Matrix& points,
                     std::span<const double> responses)
    : kernels_(&kernels), dimension_(points.rows()) {
    Family linear;
    Family squares;
    Family hinges;
    for (std::size_t i = 0; i < dimension_; ++i) {
        linear.push_back({Kind::linear, i});
        squares.push_back({Kind::product, i, i});
        for (const Line line :
             {Line{1.0, 0.0}, Line{1.0, -tuning::outer_knot}, Line{-1.0, -tuning::outer_knot}}) {
            hinges.push_back({Kind::hinge, i, 0, line});
        }
    }
    Selection selection(kernels, points, responses);
    std::vector<Family> families{std::move(linear), std::move(squares)};
    selection.add_families(families);
    selection.add_single_terms(families);
    families.push_back(products(dimension_, selection));
    families.push_back(std::move(hinges));
    selection.add_families(families);
    selection.add_single_terms(families);

    terms_ = std::move(selection.terms);
    coefficients_ = selection.fit.coefficients();
    left_out_.assign(responses.begin(), responses.end());
    add_multiple(left_out_, -1.0, selection.fit.left_out_residuals());
}

void Surrogate::evaluate(const Matrix& points, double* losses, Workspace& workspace) const {
    workspace.values.reshape(1, points.columns());
    std::fill_n(losses, points.columns(), 0.0);
    for (std::size_t k = 0; k < terms_.size(); ++k) {
        add_term(*kernels_, terms_[k], coefficients_[k], points, workspace.values.row(0), losses);
    }
}

std::vector<double> Surrogate::slope() const {
    std::vector<double> gradient(dimension_);
    for (std::size_t k = 0; k < terms_.size(); ++k) {
        const Term& term = terms_[k];
        if (term.kind == Kind::linear) {
            gradient[term.first] += coefficients_[k];
        } else if (term.kind == Kind::hinge) {
            gradient[term.first] +=
                coefficients_[k] * term.hinge.slope * normal_cdf(term.hinge.intercept);
        }
    }
    return gradient;
}

} // namespace quantail
