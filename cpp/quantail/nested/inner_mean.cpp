#include "quantail/nested/inner_mean.hpp"

#include <numeric>

#include "quantail/sampling/compiled_loss.hpp"
#include "quantail/sampling/seeds.hpp"

namespace quantail {
namespace {

constexpr std::size_t numbers_at_once = 1U << 16;

} // namespace

std::size_t InnerMean::rows_at_once() const {
    const std::size_t width = function_.outer.outputs() + function_.inner.outputs();
    return std::bit_floor(std::max<std::size_t>(numbers_at_once / width, 256));
}

LossTraits InnerMean::traits() const {
    LossTraits traits;
    traits.leading = function_.outer.laws.size();
    traits.dimension = traits.leading + seed_coordinates;
    traits.batch_size = std::clamp<std::size_t>(rows_at_once() / draws_.count, group_size, 1024);
    traits.may_be_slow = true;
    traits.thread_safe = function_.thread_safe;
    traits.reach = CompiledLoss::user_reach;
    return traits;
}

void InnerMean::draw(std::uint64_t key, std::size_t first, Matrix& z, std::size_t column,
                     std::size_t count, std::vector<double>& work) const {
    const std::size_t even = draws_.set_size > 1 ? std::min(z.rows(), sobol_dimensions) : 0;
    for (std::size_t i = 0; i < even; ++i) {
        scrambled_sobol(kernels_, i, key, first, z.row(i) + column, count);
    }
    work.resize(round_up((z.rows() - even) * count, group_size));
    kernels_.uniforms({key, 0, first}, work.data(), work.size());
    for (std::size_t i = even; i < z.rows(); ++i) {
        std::copy_n(&work[(i - even) * count], count, z.row(i) + column);
    }
}

void InnerMean::to_inner_law(Matrix& z, std::vector<double>& work) const {
    work.resize(z.columns());
    for (std::size_t i = 0; i < z.rows(); ++i) {
        kernels_.inverse_normal_cdf(z.row(i), z.row(i), z.columns());
        if (const auto& law = function_.inner.laws[i]) {
            law->quantiles().apply(kernels_, z.row(i), z.row(i), work.data(), z.columns());
        }
    }
}

void InnerMean::evaluate(const Matrix& points, double* losses, Workspace& workspace) const {
    const Matrix& outer = function_.outer.mixed(kernels_, points, workspace.rotated);
    const std::size_t each = std::min(draws_.count, rows_at_once()); // of one point, in one call
    const std::size_t points_at_once = rows_at_once() / each;
    Matrix x;
    Matrix mixed;
    Matrix& z = workspace.values;
    std::vector<double> work;
    std::fill_n(losses, points.columns(), 0.0);
    for (std::size_t start = 0; start < points.columns(); start += points_at_once) {
        const std::size_t count = std::min(points_at_once, points.columns() - start);
        x.reshape(function_.outer.outputs(), count * each);
        z.reshape(function_.inner.laws.size(), count * each);
        for (std::size_t k = 0; k < x.rows() * count; ++k) {
            std::fill_n(x.row(k / count) + k % count * each, each,
                        outer.row(k / count)[start + k % count]);
        }
        for (std::size_t done = 0; done < draws_.count; done += each) {
            workspace.check_cancellation();
            for (std::size_t j = 0; j < count; ++j) {
                const std::uint64_t key = key_of_point(points, start + j, 0);
                const std::size_t piece =
                    draws_.set_size > 1 ? std::min(each, draws_.set_size) : each;
                for (std::size_t k = 0; k < each; k += piece) {
                    const std::size_t first = draws_.first + done + k;
                    draw(mixed_key(key, first / draws_.set_size), first % draws_.set_size, z,
                         j * each + k, piece, work);
                }
            }
            to_inner_law(z, work);
            function_.evaluate(x, function_.inner.mixed(kernels_, z, mixed), work.data());
            for (std::size_t j = 0; j < count; ++j) {
                const auto own = std::span(work).subspan(j * each, each);
                losses[start + j] +=
                    std::reduce(own.begin(), own.end()) / static_cast<double>(draws_.count);
            }
        }
    }
}

} // namespace quantail
