#include "quantail/sampling/sobol.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace quantail {
namespace {

constexpr std::size_t digits = 32;
constexpr std::size_t page = 256;

struct TableRow {
    std::uint32_t polynomial;
    std::array<std::uint32_t, 8> first_numbers;
};

constexpr std::array<TableRow, sobol_dimensions> table{{
#include "sobol_table.inc"
}};

/// Digits run from the lowest bit up, as the scrambling kernel takes them.
struct Coordinate {
    std::array<std::uint32_t, digits> directions{};
    std::array<std::uint32_t, page + group_size>
        first_page{}; // with room for the kernel to read on

    [[nodiscard]] constexpr std::uint32_t point(std::uint32_t index) const {
        std::uint32_t value = 0;
        for (; index != 0; index &= index - 1) {
            value ^= directions[static_cast<std::size_t>(std::countr_zero(index))];
        }
        return value;
    }
};

/// Bratley and Fox's recurrence. The first coordinate, of degree 0, is van der Corput's.
Coordinate expand(const TableRow& row) {
    const auto degree = static_cast<std::size_t>(std::bit_width(row.polynomial)) - 1;
    std::array<std::uint32_t, digits> numbers{};
    Coordinate coordinate;
    for (std::size_t j = 0; j < digits; ++j) {
        numbers[j] = degree == 0 ? 1 : j < degree ? row.first_numbers[j] : numbers[j - degree];
        for (std::size_t k = 1; k <= degree && j >= degree; ++k) {
            numbers[j] ^= ((row.polynomial >> (degree - k)) & 1U) * (numbers[j - k] << k);
        }
        for (std::size_t bit = 0; bit <= j; ++bit) {
            coordinate.directions[j] |= ((numbers[j] >> bit) & 1U) << (j - bit);
        }
    }
    for (std::uint32_t index = 0; index < page; ++index) {
        coordinate.first_page[index] = coordinate.point(index);
    }
    return coordinate;
}

} // namespace

void scrambled_sobol(const Kernels& kernels, std::size_t coordinate, std::uint64_t key,
                     std::uint64_t first, double* out, std::size_t count) {
    static const auto coordinates = [] {
        std::array<Coordinate, sobol_dimensions> all;
        std::ranges::transform(table, all.begin(), expand);
        return all;
    }();
    const Coordinate& sequence = coordinates[coordinate];
    while (count > 0) {
        const std::size_t offset = first % page;
        const std::size_t part = std::min(count, page - offset);
        // After 2^32 points, the sequence starts again under a new scrambling.
        kernels.scramble(sequence.first_page.data() + offset,
                         sequence.point(static_cast<std::uint32_t>(first - offset)),
                         mixed_key(mixed_key(key, first >> digits), coordinate), out, part);
        first += part;
        out += part;
        count -= part;
    }
}

} // namespace quantail
