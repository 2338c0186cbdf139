#include <optional>

#include "bindings/python_functions.hpp"
#include "quantail/estimation/independent_losses.hpp"
#include "quantail/estimation/paired_losses.hpp"
#include "quantail/estimation/stopping.hpp"

namespace quantail::bindings {
namespace {

using ReplicateArray = py::array_t<std::uint32_t, py::array::c_style | py::array::forcecast>;

std::span<const double> values_of(const Array& array) {
    return {array.data(), static_cast<std::size_t>(array.size())};
}

WeightedSample make_sample(const Array& losses, const Array& weights, double total) {
    return {values_of(losses), values_of(weights), total};
}

IndependentLosses make_independent(const Kernels& kernels, const Array& losses,
                                   const std::optional<Array>& weights, double overlap) {
    return {kernels, values_of(losses), weights ? values_of(*weights) : std::span<const double>{},
            overlap};
}

py::array_t<py::ssize_t> order_of(const WeightedSample& sample) {
    py::array_t<py::ssize_t> order(std::ssize(sample.order()));
    std::ranges::copy(sample.order(), order.mutable_data());
    return order;
}

std::vector<PairedOutcome> compare_rows(const Array& weights, const ReplicateArray& replicate_of,
                                        const Array& losses, std::vector<double> fixed_errors,
                                        const std::vector<double>& levels, double critical) {
    PairedLosses paired{values_of(weights),
                        {replicate_of.data(), static_cast<std::size_t>(replicate_of.size())},
                        {},
                        std::move(fixed_errors)};
    for (py::ssize_t row = 0; row < losses.shape(0); ++row) {
        paired.losses.emplace_back(losses.data(row), static_cast<std::size_t>(losses.shape(1)));
    }
    const py::gil_scoped_release released;
    return compare_losses(paired, levels, critical);
}

} // namespace

void bind_samples(py::module_& module) {
    py::class_<WeightedSample>(module, "WeightedSample")
        .def(py::init(&make_sample))
        .def_property_readonly("order", order_of)
        .def("var_rank", &WeightedSample::var_rank)
        .def("cvar", &WeightedSample::cvar)
        .def("tail_shares", [](const WeightedSample& sample,
                               double tail) { return to_array(sample.tail_shares(tail)); })
        .def("curve", &WeightedSample::curve)
        .def("__len__", &WeightedSample::size);
    py::class_<IndependentLosses, WeightedSample>(module, "IndependentLosses")
        .def(py::init(&make_independent))
        .def("outcome",
             [](const IndependentLosses& sample, double tail, double confidence,
                const std::optional<py::function>& psi) {
                 return sample.outcome(tail, confidence, to_psi(psi));
             })
        .def_property_readonly("has_equal_weights", &IndependentLosses::has_equal_weights)
        .def("heavy_weights_index", &IndependentLosses::heavy_weights_index)
        .def("heavy_losses_index", &IndependentLosses::heavy_losses_index)
        .def("ranks_to_explain", &IndependentLosses::ranks_to_explain)
        .def("contributions",
             [](const IndependentLosses& sample, double tail, const Array& values) {
                 return to_array(sample.contributions(tail, to_matrix(values)));
             });
    py::class_<PairedOutcome>(module, "PairedOutcome")
        .def_readonly("losses", &PairedOutcome::losses)
        .def_readonly("steps", &PairedOutcome::steps)
        .def_readonly("change", &PairedOutcome::change)
        .def_readonly("is_change_sparse", &PairedOutcome::is_change_sparse);
    module.def("compare_losses", compare_rows);
    py::class_<StoppingDecision>(module, "StoppingDecision")
        .def_readonly("is_met", &StoppingDecision::is_met)
        .def_readonly("is_hopeless", &StoppingDecision::is_hopeless)
        .def_readonly("next_round", &StoppingDecision::next_round);
    py::class_<StoppingRule>(module, "StoppingRule")
        .def(py::init<double, double>())
        .def_property_readonly("has_tolerance", &StoppingRule::has_tolerance)
        .def("tolerance", &StoppingRule::tolerance)
        .def("is_met", &StoppingRule::is_met)
        .def(
            "decide",
            [](const StoppingRule& rule, const std::vector<Estimate>& estimates, double affordable,
               double fixed) { return rule.decide(estimates, fixed, affordable); },
            py::arg("estimates"), py::arg("affordable"), py::arg("fixed") = 0.0);
    module.def("student_critical_value", student_critical_value);
}

} // namespace quantail::bindings
