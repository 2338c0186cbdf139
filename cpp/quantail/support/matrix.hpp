#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

#include "quantail/simd/kernels.hpp"

namespace quantail {

constexpr std::size_t round_up(std::size_t value, std::size_t multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

/// A batch of scenarios: a row for each quantity, and a column for each scenario.
/// Rows start on a cache line, and are padded to whole groups for the kernels.
class Matrix {
public:
    /// Reuses the storage when it is large enough. The contents are then unspecified.
    void reshape(std::size_t rows, std::size_t columns) {
        rows_ = rows;
        columns_ = columns;
        stride_ = round_up(columns, group_size);
        if (stride_ > 256) { // an odd number of groups spreads the rows over the cache's sets
            stride_ |= group_size;
        }
        const std::size_t needed = rows * stride_ + line / sizeof(double);
        if (storage_.size() < needed) {
            storage_ = {}; // so that nothing is copied
            storage_.resize(needed);
            void* start = storage_.data();
            std::size_t space = needed * sizeof(double);
            std::align(line, sizeof(double), start, space);
            offset_ = needed - space / sizeof(double);
        }
    }

    [[nodiscard]] std::size_t rows() const { return rows_; }
    [[nodiscard]] std::size_t columns() const { return columns_; }
    [[nodiscard]] std::size_t stride() const { return stride_; }
    [[nodiscard]] double* row(std::size_t i) { return storage_.data() + offset_ + i * stride_; }
    [[nodiscard]] const double* row(std::size_t i) const {
        return storage_.data() + offset_ + i * stride_;
    }

    /// The first `height` values of one scenario.
    [[nodiscard]] std::vector<double> column(std::size_t j, std::size_t height) const {
        std::vector<double> values(height);
        for (std::size_t i = 0; i < height; ++i) {
            values[i] = row(i)[j];
        }
        return values;
    }

    /// Writes the scenarios one after another.
    void copy_by_column(double* out) const {
        constexpr std::size_t tile = 64; // scenarios, so that what is written stays in cache
        for (std::size_t first = 0; first < columns_; first += tile) {
            const std::size_t last = std::min(first + tile, columns_);
            for (std::size_t i = 0; i < rows_; ++i) {
                const double* source = row(i);
                for (std::size_t j = first; j < last; ++j) {
                    out[j * rows_ + i] = source[j];
                }
            }
        }
    }

private:
    static constexpr std::size_t line = 64;
    std::vector<double> storage_;
    std::size_t offset_ = 0;
    std::size_t rows_ = 0;
    std::size_t columns_ = 0;
    std::size_t stride_ = 0;
};

} // namespace quantail
