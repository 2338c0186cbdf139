#include "bindings/python_functions.hpp"
#include "quantail/paper/run.hpp"

namespace quantail::bindings {
namespace {

using namespace paper;
using Function = std::optional<py::function>;

Procedure with_growth(Procedure procedure, const Function& growth) {
    if (growth) {
        procedure.growth = [handle = py::handle(*growth)](std::span<const double> x) {
            const py::gil_scoped_acquire gil;
            return handle(to_array(x)).cast<double>();
        };
    }
    return procedure;
}

void run_paper(const Kernels& kernels, const Loss& loss, Settings settings,
               const Procedure& procedure, const Function& growth, const Function& psi,
               const py::function& progress, Run& result) {
    settings.psi = to_psi(psi);
    settings.progress = to_progress(progress);
    const Procedure complete = with_growth(procedure, growth);
    const py::gil_scoped_release released;
    run(kernels, loss, settings, complete, result);
}

} // namespace

void bind_paper(py::module_& module) {
    py::enum_<Change>(module, "Change")
        .value("none", Change::none)
        .value("translation", Change::translation)
        .value("esscher", Change::esscher)
        .value("mixture", Change::mixture);
    py::class_<Procedure>(module, "Procedure")
        .def(py::init())
        .def_readwrite("as_printed", &Procedure::as_printed)
        .def_readwrite("change", &Procedure::change)
        .def_readwrite("steps", &Procedure::steps)
        .def_readwrite("budget", &Procedure::budget)
        .def_readwrite("warm_up", &Procedure::warm_up)
        .def_readwrite("schedule", &Procedure::schedule)
        .def_readwrite("frozen", &Procedure::frozen)
        .def_readwrite("batch", &Procedure::batch)
        .def_readwrite("step_scale", &Procedure::step_scale)
        .def_readwrite("step_exponent", &Procedure::step_exponent)
        .def_readwrite("step_offset", &Procedure::step_offset)
        .def_readwrite("two_time_scales", &Procedure::two_time_scales)
        .def_readwrite("w_tilde", &Procedure::w_tilde)
        .def_readwrite("start_var", &Procedure::start_var)
        .def_readwrite("start_cvar", &Procedure::start_cvar)
        .def_readwrite("start_var_shift", &Procedure::start_var_shift)
        .def_readwrite("start_cvar_shift", &Procedure::start_cvar_shift)
        .def_readwrite("basis", &Procedure::basis)
        .def_readwrite("growth_rate", &Procedure::growth_rate)
        .def_readwrite("trajectory_points", &Procedure::trajectory_points)
        .def("evaluations",
             [](const Procedure& procedure, std::uint64_t steps, const Function& growth) {
                 return evaluations_for(with_growth(procedure, growth), steps);
             });
    py::class_<State>(module, "State")
        .def_readonly("var", &State::var)
        .def_readonly("cvar", &State::cvar)
        .def_readonly("var_shift", &State::var_shift)
        .def_readonly("cvar_shift", &State::cvar_shift);
    py::class_<Summary>(module, "Summary")
        .def_readonly("covariance", &Summary::covariance)
        .def_readonly("naive_covariance", &Summary::naive_covariance)
        .def_readonly("settled", &Summary::settled)
        .def_readonly("has_atom", &Summary::has_atom)
        .def_readonly("ran_away", &Summary::ran_away);
    py::class_<LevelRun>(module, "LevelRun")
        .def_readonly("summary", &LevelRun::summary)
        .def_readonly("steps", &LevelRun::steps)
        .def_readonly("trajectory_steps", &LevelRun::trajectory_steps)
        .def_readonly("trajectory", &LevelRun::trajectory);
    py::class_<Run>(module, "PaperRun")
        .def(py::init())
        .def_readonly("outcome", &Run::outcome)
        .def_readonly("levels", &Run::levels);
    module.def("run_paper", run_paper);
}

} // namespace quantail::bindings
