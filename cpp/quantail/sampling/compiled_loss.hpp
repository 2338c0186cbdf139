// A loss given as a C function, which any number of threads may call at once.
#pragma once

#include <cstdint>
#include <exception>
#include <string>
#include <utility>
#include <variant>

#include "quantail/sampling/loss.hpp"

namespace quantail {

/// The first failure of the calls that this thread makes while it lives.
class CallFailure {
public:
    CallFailure() : outer_(std::exchange(current(), this)) {}
    ~CallFailure() { current() = outer_; }
    CallFailure(const CallFailure&) = delete;
    CallFailure(CallFailure&&) = delete;
    CallFailure& operator=(const CallFailure&) = delete;
    CallFailure& operator=(CallFailure&&) = delete;

    static CallFailure*& current() {
        thread_local CallFailure* innermost = nullptr;
        return innermost;
    }

    void record(std::exception_ptr error) {
        if (!error_) {
            error_ = std::move(error);
        }
    }

    void rethrow_if_any() const {
        if (error_) {
            std::rethrow_exception(error_);
        }
    }

private:
    CallFailure* outer_;
    std::exception_ptr error_;
};

/// The first few coordinates of a point, for a message.
std::string column_in_words(const Matrix& points, std::size_t j);

class CompiledLoss final : public Loss {
public:
    using OnePoint = double (*)(const double* x);
    using OnePointWithSize = double (*)(const double* x, std::int64_t dimension);
    /// `x` holds the points one after another.
    using ManyPoints = void (*)(const double* x, std::int64_t count, std::int64_t dimension,
                                double* losses);
    using Function = std::variant<OnePoint, OnePointWithSize, ManyPoints>;

    /// Further out the normal CDF rounds to 1, which breaks every function that maps a normal to
    /// another law. The probability there is 1e-16.
    static constexpr double user_reach = 8.2;

    /// There is a law for each factor, null for a normal one.
    CompiledLoss(Function function, Laws laws) : function_(function), laws_(std::move(laws)) {}

    [[nodiscard]] LossTraits traits() const override;
    [[nodiscard]] Laws laws() const override { return laws_; }
    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override;

    /// A C function cannot throw, so it, or its run time, calls this. The evaluation under way on
    /// this thread then throws `error`. Returns false if there is none.
    static bool fail_current_call(std::exception_ptr error);

private:
    Function function_;
    Laws laws_;
};

} // namespace quantail
