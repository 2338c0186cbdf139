#pragma once

#include <cstddef>
#include <vector>

#include "quantail/portfolio/book.hpp"

namespace quantail {

/// Brownian bridge ordering (Caflisch, Morokoff and Owen, 1997). A book's loss in rotated normals:
/// each asset's whole move first, then the halves of its path, the quarters, and so on (the Haar
/// basis). The law is the same, but a few coordinates now carry nearly all of the risk, however
/// many dates there are.
class BridgeOrdering final : public Loss {
public:
    /// The book must outlive this.
    BridgeOrdering(const Kernels& kernels, const Book& book);

    [[nodiscard]] LossTraits traits() const override;
    [[nodiscard]] Laws laws() const override;
    /// Each asset's own move.
    [[nodiscard]] std::vector<std::vector<double>> directions() const override;
    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override;

    /// The driver, or the common factor, that each leading coordinate moves.
    [[nodiscard]] std::vector<std::size_t> leading_drivers() const;

    /// A different one of the book's own normals for each coordinate, by which it can be named.
    [[nodiscard]] std::vector<std::size_t> rows() const;

    /// From these coordinates to the book's own.
    void to_dates(const Matrix& points, Matrix& normals) const;

private:
    /// Splits the move over a span of dates, held in row `left`, between `left` and `right`.
    struct Split {
        std::size_t left;
        std::size_t right;
        double cosine;
        double sine;
    };

    [[nodiscard]] std::vector<double> changes_in_loss(double length) const;
    void put_riskiest_first();
    [[nodiscard]] Matrix steps_from_origin(std::size_t first, std::size_t count,
                                           double length) const;

    const Kernels& kernels_;
    const Book& book_;
    std::vector<std::size_t> first_rows_; // where each asset's whole move goes
    std::vector<Split> splits_;           // one for each later coordinate
    std::size_t leading_ = 0;
};

} // namespace quantail
