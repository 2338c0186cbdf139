#include "quantail/market/simulator.hpp"

namespace quantail {

Simulator::Simulator(const Market& market) : factor_(market), rows_(factor_.rows().size()) {
    std::vector<std::optional<std::size_t>> latest_row(market.assets());
    for (const Observation& observation : factor_.rows()) {
        const Model& model = market.model(observation.asset);
        const Transition step = model.scenario_step(observation.time - observation.start);
        rows_[observation.id] = steps_.size();
        steps_.push_back({{std::sqrt(step.variance), step.intercept},
                          step.slope,
                          latest_row[observation.asset],
                          model.spot()});
        latest_row[observation.asset] = rows_[observation.id];
    }
    // Evenly spaced dates share one law, and so one table of its quantiles.
    std::map<std::pair<std::size_t, double>, std::shared_ptr<const Law>> known;
    for (const Observation& source : factor_.sources()) {
        const double years = source.time - source.start;
        auto& law = known[{source.asset, std::round(std::log(years) * 1e9)}];
        if (!law) {
            law = market.model(source.asset).shock_law(years);
        }
        laws_.push_back(law);
    }
    for (const auto& row : latest_row) {
        if (row) {
            last_observations_.push_back(factor_.rows()[*row].id);
        }
    }
}

Paths Simulator::simulate(const Kernels& kernels, const Matrix& normals, Matrix& storage) const {
    const std::size_t height = round_up(steps_.size(), panel_height);
    const std::size_t count = normals.columns();
    storage.reshape(2 * height + Paths::spare_rows, count);
    factor_.apply(kernels, normals, storage);
    for (std::size_t row = 0; row < steps_.size(); ++row) {
        const Step& step = steps_[row];
        double* state = storage.row(row);
        if (step.previous_row) {
            const double* previous = storage.row(*step.previous_row);
            kernels.combine(step.shock, state, step.slope, previous, state, count);
        } else {
            kernels.affine(step.shock, state, state, count);
        }
        kernels.scaled_exp(step.spot, state, storage.row(height + row), count);
    }
    return {kernels, storage, rows_};
}

} // namespace quantail
