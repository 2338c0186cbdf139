#include "quantail/portfolio/contributions/explain.hpp"

#include "bindings/python_functions.hpp"

namespace quantail::bindings {
namespace {

/// A row for each element.
template <class Element, class Columns>
Array to_rows(const std::vector<Element>& elements, Columns columns) {
    const std::size_t width = elements.empty() ? 0 : std::invoke(columns, elements.front()).size();
    Array array({elements.size(), width});
    double* target = array.mutable_data();
    for (const Element& element : elements) {
        const auto& row = std::invoke(columns, element);
        target = std::ranges::copy(row, target).out;
    }
    return array;
}

std::array<double, 4> figures_of(const Contribution& found) {
    return {found.var, found.var_error, found.cvar, found.cvar_error};
}

} // namespace

void bind_explain(py::module_& module) {
    using Level = LevelExplanation;
    py::class_<Observation>(module, "Observation")
        .def_readonly("driver", &Observation::driver)
        .def_readonly("time", &Observation::time);
    py::class_<Level>(module, "LevelExplanation")
        .def_property_readonly("parts",
                               [](const Level& level) { return to_rows(level.parts, figures_of); })
        .def_property_readonly("prices",
                               [](const Level& level) { return to_rows(level.prices, figures_of); })
        .def_property_readonly("sample_figures",
                               [](const Level& level) {
                                   return to_rows(level.sample, [](const TailScenario& s) {
                                       return std::array{s.loss, s.weight};
                                   });
                               })
        .def_property_readonly(
            "sample_points",
            [](const Level& level) { return to_rows(level.sample, &TailScenario::point); })
        .def_property_readonly("sample_prices", [](const Level& level) {
            return to_rows(level.sample, &TailScenario::prices);
        });
    py::class_<Explanation>(module, "Explanation").def_readonly("levels", &Explanation::levels);
    module.def(
        "explain",
        [](const Book& book, const BridgeOrdering* ordering, Estimation& estimation,
           const std::vector<std::size_t>& parts) {
            return explain(book, ordering, estimation, parts);
        },
        py::call_guard<py::gil_scoped_release>());
}

} // namespace quantail::bindings
