#include "bindings/python_functions.hpp"
#include "quantail/estimation/scenario_stream.hpp"
#include "quantail/portfolio/book_readout.hpp"
#include "quantail/sampling/embedded.hpp"

namespace quantail::bindings {
namespace {

std::unique_ptr<ScenarioStream> open_stream(const Kernels& kernels, const Loss& loss,
                                            const Readout& readout, Settings settings,
                                            const py::function& progress) {
    settings.progress = to_progress(progress);
    return std::make_unique<ScenarioStream>(kernels, loss, readout, settings);
}

py::tuple read_scenarios(ScenarioStream& stream, std::size_t numbers) {
    ScenarioTable table;
    {
        const py::gil_scoped_release released;
        table = stream.read(numbers);
    }
    return py::make_tuple(
        to_array(table.weights),
        py::array_t<std::uint32_t>(std::ssize(table.replicates), table.replicates.data()),
        to_array(table.figures));
}

void draw_from(ScenarioStream& stream, const std::vector<const Estimation*>& runs) {
    std::vector<Proposal> proposals(runs.size());
    std::ranges::transform(runs, proposals.begin(),
                           [](const Estimation* run) { return run->outcome().proposal; });
    stream.draw_from(proposals);
}

} // namespace

void bind_scenarios(py::module_& module) {
    py::class_<Embedded, Loss>(module, "Embedded")
        .def(py::init<const Kernels&, const Loss&, std::vector<std::size_t>, std::size_t,
                      std::size_t>(),
             py::keep_alive<1, 3>());
    py::class_<Readout>(module, "Readout").def_property_readonly("figures", &Readout::figures);
    py::class_<SeveralLosses, Readout>(module, "SeveralLosses")
        .def(py::init<std::vector<const Loss*>>(), py::keep_alive<1, 2>());
    py::class_<BookReadout, Readout>(module, "BookReadout")
        .def(py::init<const Book&, const BridgeOrdering*, std::vector<std::size_t>, bool>(),
             py::keep_alive<1, 2>(), py::keep_alive<1, 3>());
    py::class_<ScenarioStream>(module, "ScenarioStream")
        .def(py::init(&open_stream), py::keep_alive<1, 3>(), py::keep_alive<1, 4>(),
             py::keep_alive<1, 6>())
        .def("draw_from", draw_from)
        .def("add_round", &ScenarioStream::add_round)
        .def("add_rounds_of", &ScenarioStream::add_rounds_of)
        .def("read", read_scenarios)
        .def("rewind", &ScenarioStream::rewind);
    module.attr("replicates") = replicates;
}

} // namespace quantail::bindings
