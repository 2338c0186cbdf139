// What a table of scenarios says of each one.
#pragma once

#include <utility>
#include <vector>

#include "quantail/sampling/loss.hpp"

namespace quantail {

class Readout {
public:
    virtual ~Readout() = default;

    /// The first is the loss.
    [[nodiscard]] virtual std::size_t figures() const = 0;

    /// Fills a row of `out` for each figure. The points are standard normals.
    virtual void read(const Matrix& points, Matrix& out, Workspace& workspace) const = 0;
};

/// Several losses of the same normals, which must outlive this.
class SeveralLosses final : public Readout {
public:
    explicit SeveralLosses(std::vector<const Loss*> losses) : losses_(std::move(losses)) {}

    [[nodiscard]] std::size_t figures() const override { return losses_.size(); }

    void read(const Matrix& points, Matrix& out, Workspace& workspace) const override {
        for (std::size_t k = 0; k < losses_.size(); ++k) {
            losses_[k]->evaluate(points, out.row(k), workspace);
        }
    }

private:
    std::vector<const Loss*> losses_;
};

} // namespace quantail
