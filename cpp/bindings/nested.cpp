#include "bindings/factors.hpp"
#include "quantail/nested/compiled_function.hpp"
#include "quantail/nested/inner_mean.hpp"
#include "quantail/nested/multilevel.hpp"

namespace quantail::bindings {
namespace {

NestedFunction of_python(const py::function& function, const FlatFactors& outer,
                         const FlatFactors& inner) {
    const auto evaluate = [handle = py::handle(function)](const Matrix& x, const Matrix& z,
                                                          double* out) {
        const py::gil_scoped_acquire gil;
        copy_result(handle(by_column(x), by_column(z)), out, x.columns());
    };
    return {evaluate, false, to_factors(outer), to_factors(inner)};
}

NestedFunction of_address(std::uintptr_t address, std::size_t arguments, const FlatFactors& outer,
                          const FlatFactors& inner) {
    using Compiled = CompiledNestedFunction;
    const Compiled function = arguments == 2 ? Compiled{std::bit_cast<Compiled::OneRow>(address)}
                                             : Compiled{std::bit_cast<Compiled::ManyRows>(address)};
    return {function, true, to_factors(outer), to_factors(inner)};
}

std::unique_ptr<NestedLevel> make_level(const Kernels& kernels, std::array<const Loss*, 2> halves,
                                        std::array<BlockCache*, 2> caches, Settings settings,
                                        const py::function& progress, const Estimation* proposal_of,
                                        const std::vector<std::pair<double, double>>& spans) {
    settings.progress = to_progress(progress);
    std::vector<LossGrid> grids(spans.size());
    std::ranges::transform(spans, grids.begin(),
                           [](const auto& own) { return LossGrid{own.first, own.second}; });
    return std::make_unique<NestedLevel>(kernels, halves, caches, settings, proposal_of,
                                         std::move(grids));
}

} // namespace

void bind_nested(py::module_& module) {
    py::class_<NestedFunction>(module, "NestedFunction")
        .def(py::init(&of_python), py::keep_alive<1, 2>())
        .def(py::init(&of_address));
    py::class_<InnerMean, Loss>(module, "InnerMean")
        .def(py::init([](const Kernels& kernels, const NestedFunction& function, std::size_t first,
                         std::size_t count, std::size_t set_size) {
                 return std::make_unique<InnerMean>(kernels, function,
                                                    InnerDraws{first, count, set_size});
             }),
             py::keep_alive<1, 3>());
    py::class_<NestedLevel>(module, "NestedLevel")
        .def(py::init(&make_level), py::keep_alive<1, 3>(), py::keep_alive<1, 4>(),
             py::keep_alive<1, 6>())
        .def("draw", &NestedLevel::draw, py::call_guard<py::gil_scoped_release>())
        .def_property_readonly("variances", &NestedLevel::variances)
        .def_property_readonly("tail_index", &NestedLevel::tail_index);
    py::class_<MultilevelFigure>(module, "MultilevelFigure")
        .def_readonly("value", &MultilevelFigure::value)
        .def_readonly("smoothing_bias", &MultilevelFigure::smoothing_bias)
        .def_readonly("mean_excess", &MultilevelFigure::mean_excess)
        .def_readonly("finest_difference", &MultilevelFigure::finest_difference)
        .def("variances", [](const MultilevelFigure& figure,
                             std::size_t base) { return to_array(figure.variances(base)); })
        .def("bias_fall", &MultilevelFigure::bias_fall)
        .def("bias", &MultilevelFigure::bias)
        .def("estimate", &MultilevelFigure::estimate);
    module.def("multilevel_figures",
               [](const std::vector<const NestedLevel*>& levels, std::size_t grid, double tail,
                  std::size_t base) { return multilevel_figures(levels, grid, tail, base); });
    module.attr("grid_nodes") = LossGrid::nodes;
}

} // namespace quantail::bindings
