#include "quantail/sampling/compiled_loss.hpp"

#include <algorithm>
#include <chrono>
#include <string>
#include <utility>

namespace quantail {

std::string column_in_words(const Matrix& points, std::size_t j) {
    std::string words = "[";
    for (const double factor : points.column(j, std::min<std::size_t>(points.rows(), 8))) {
        words += std::to_string(factor) + " ";
    }
    return words + "...]";
}

bool CompiledLoss::fail_current_call(std::exception_ptr error) {
    if (CallFailure::current() != nullptr) {
        CallFailure::current()->record(std::move(error));
    }
    return CallFailure::current() != nullptr;
}

LossTraits CompiledLoss::traits() const {
    LossTraits traits;
    traits.dimension = laws_.size();
    traits.batch_size = laws_.size() <= 512 ? 240 : group_size;
    traits.may_be_slow = true;
    traits.reach = user_reach;
    return traits;
}

void CompiledLoss::evaluate(const Matrix& points, double* losses, Workspace& workspace) const {
    const std::size_t count = points.columns();
    const std::size_t dimension = points.rows();
    workspace.values.reshape(1, count * dimension);
    double* x = workspace.values.row(0);
    points.copy_by_column(x);
    const auto size = static_cast<std::int64_t>(dimension);
    // A function that fails without writing leaves a NaN.
    std::fill_n(losses, count, std::numeric_limits<double>::quiet_NaN());
    CallFailure failure; // NOLINT(misc-const-correctness): fail_current_call writes to it
    if (const auto* many = std::get_if<ManyPoints>(&function_)) {
        (*many)(x, static_cast<std::int64_t>(count), size, losses);
        failure.rethrow_if_any();
    } else {
        const auto* bare = std::get_if<OnePoint>(&function_);
        const auto start = std::chrono::steady_clock::now();
        bool is_slow = false;
        for (std::size_t j = 0; j < count; ++j) {
            const double* point = x + j * dimension;
            losses[j] = bare != nullptr ? (*bare)(point)
                                        : std::get<OnePointWithSize>(function_)(point, size);
            failure.rethrow_if_any();
            is_slow =
                j > 0 ? is_slow
                      : std::chrono::steady_clock::now() - start > std::chrono::microseconds(50);
            if (is_slow) {
                workspace.check_cancellation();
            }
        }
    }
    const double* bad =
        std::find_if(losses, losses + count, [](double loss) { return !std::isfinite(loss); });
    if (bad != losses + count) {
        throw InputError("the loss function returned " + std::to_string(*bad) + " at " +
                         column_in_words(points, static_cast<std::size_t>(bad - losses)) +
                         ". It must be finite everywhere, since the tails are sampled on purpose.");
    }
}

} // namespace quantail
