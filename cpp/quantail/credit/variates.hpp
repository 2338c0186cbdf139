// Random numbers one at a time, from buffers that the array kernels fill.
#pragma once

#include <array>

#include "quantail/base/simd/kernels.hpp"

namespace quantail {

class Variates {
public:
    Variates(const Kernels& kernels, std::uint64_t key) : kernels_(&kernels), key_(key) {}

    double uniform() {
        return uniforms_.next([this](double* out) { kernels_->uniforms(stream(), out, size); });
    }
    double normal() {
        return normals_.next([this](double* out) { kernels_->normals(stream(), out, size); });
    }
    double exponential() {
        return -logs_.next([this](double* out) {
            kernels_->uniforms(stream(), out, size);
            kernels_->log(out, out, size);
        });
    }

private:
    static constexpr std::size_t size = 128;

    struct Buffer {
        template <class Fill> double next(const Fill& fill) {
            if (used == size) [[unlikely]] {
                fill(values.data());
                used = 0;
            }
            return values[used++];
        }

        std::array<double, size> values{};
        std::size_t used = size;
    };

    Stream stream() { return {key_, 0, fills_++}; }

    const Kernels* kernels_;
    std::uint64_t key_;
    std::uint64_t fills_ = 0;
    Buffer uniforms_;
    Buffer normals_;
    Buffer logs_;
};

} // namespace quantail
