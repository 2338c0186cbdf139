#include "quantail/market/shock_factor.hpp"

#include <algorithm>
#include <span>

#include "quantail/support/numerics.hpp"

namespace quantail {
namespace {

constexpr double no_variance = 1e-11;

struct Row {
    Observation observation;
    std::size_t first_column = 0;
    std::vector<double> entries;
    double unexplained = 1.0; // variance

    [[nodiscard]] std::size_t end_column() const { return first_column + entries.size(); }
};

/// Splits the observations into groups that no chain of correlations links, each in date order.
std::vector<std::vector<Row>> independent_groups(const Market& market) {
    std::vector<std::vector<Observation>> by_asset(market.assets());
    for (const Observation& observation : market.observations()) {
        by_asset[observation.asset].push_back(observation);
    }
    std::vector<bool> placed(market.assets());
    std::vector<std::vector<Row>> groups;
    for (std::size_t first = 0; first < market.assets(); ++first) {
        if (placed[first] || by_asset[first].empty()) {
            continue;
        }
        placed[first] = true;
        std::vector<std::size_t> members{first};
        std::vector<Row>& group = groups.emplace_back();
        for (std::size_t k = 0; k < members.size(); ++k) {
            const std::size_t member = members[k];
            for (const Observation& observation : by_asset[member]) {
                group.push_back({observation, 0, {}, 1.0});
            }
            for (std::size_t other = first + 1; other < market.assets(); ++other) {
                if (!placed[other] && !by_asset[other].empty() &&
                    market.correlation(member, other) != 0.0) {
                    placed[other] = true;
                    members.push_back(other);
                }
            }
        }
        std::ranges::stable_sort(group, {}, [](const Row& row) { return row.observation.time; });
    }
    return groups;
}

/// Appends the entry of `row` in the column that `pivot` opened.
void extend(const Market& market, Row& row, const Row& pivot) {
    const std::size_t shared = std::max(row.first_column, pivot.first_column);
    const double explained = dot(std::span(row.entries).subspan(shared - row.first_column),
                                 std::span(pivot.entries).subspan(shared - pivot.first_column));
    const double entry =
        (market.shock_correlation(row.observation, pivot.observation) - explained) /
        pivot.entries.back();
    row.entries.push_back(entry);
    row.unexplained -= square(entry);
}

/// Factors one group, and adds to `sources` the row that opens each new column.
void factor(const Market& market, std::vector<Row>& group, std::vector<Observation>& sources) {
    std::vector<const Row*> pivots;
    for (auto begin = group.begin(); begin != group.end();) {
        const double date = begin->observation.time;
        const auto end = std::find_if(
            begin, group.end(), [date](const Row& row) { return row.observation.time != date; });
        for (auto row = begin; row != end; ++row) {
            row->first_column = sources.size();
            if (market.model(row->observation.asset).scenario_step(date).variance == 0.0) {
                row->unexplained = 0.0;
                continue;
            }
            auto pivot = std::ranges::upper_bound(pivots, row->observation.start, {},
                                                  [](const Row* p) { return p->observation.time; });
            row->first_column -= static_cast<std::size_t>(pivots.end() - pivot);
            for (; pivot != pivots.end(); ++pivot) {
                extend(market, *row, **pivot);
            }
        }
        const auto random_end = std::stable_partition(begin, end, [](const Row& row) {
            return row.unexplained != 0.0 || !row.entries.empty();
        });
        for (auto next = begin; next != random_end; ++next) {
            std::iter_swap(next, std::ranges::max_element(next, random_end, {}, &Row::unexplained));
            if (next->unexplained < no_variance) {
                break;
            }
            next->entries.push_back(std::sqrt(next->unexplained));
            pivots.push_back(&*next);
            sources.push_back(next->observation);
            std::for_each(next + 1, random_end, [&](Row& row) { extend(market, row, *next); });
        }
        if (!std::all_of(begin, end, [](const Row& row) { return row.unexplained > -1e-5; })) {
            throw InputError("the correlation matrix is not positive semi-definite.");
        }
        begin = end;
    }
}

} // namespace

ShockFactor::ShockFactor(const Market& market) {
    std::vector<Row> rows;
    for (std::vector<Row>& group : independent_groups(market)) {
        factor(market, group, sources_);
        std::ranges::move(group, std::back_inserter(rows));
    }
    for (std::size_t top = 0; top < rows.size(); top += panel_height) {
        const auto band = std::span(rows).subspan(top, std::min(panel_height, rows.size() - top));
        std::size_t first = sources_.size();
        std::size_t end = 0;
        for (const Row& row : band) {
            first = std::min(first, row.first_column);
            end = std::max(end, row.end_column());
            rows_.push_back(row.observation);
        }
        Panel panel{first, std::vector<double>((end - first) * panel_height)};
        for (std::size_t r = 0; r < band.size(); ++r) {
            for (std::size_t k = 0; k < band[r].entries.size(); ++k) {
                const std::size_t column = band[r].first_column + k - first;
                panel.entries[column * panel_height + r] = band[r].entries[k];
            }
        }
        panels_.push_back(std::move(panel));
    }
}

void ShockFactor::apply(const Kernels& kernels, const Matrix& normals, Matrix& shocks) const {
    std::size_t top = 0;
    for (const auto& [first_column, entries] : panels_) {
        kernels.panel_product(entries.data(), entries.size() / panel_height,
                              normals.row(first_column), shocks.row(top), normals.stride(),
                              normals.columns());
        top += panel_height;
    }
}

} // namespace quantail
