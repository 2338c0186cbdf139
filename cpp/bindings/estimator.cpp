#include <optional>

#include "bindings/python_functions.hpp"
#include "quantail/estimator/estimate.hpp"

namespace quantail::bindings {
namespace {

Outcome run(const Kernels& kernels, const Loss& loss, Settings settings,
            const std::optional<py::function>& psi, const std::optional<py::function>& progress) {
    settings.psi = to_psi(psi);
    settings.progress = to_progress(progress);
    const py::gil_scoped_release released;
    return estimate(kernels, loss, settings);
}

} // namespace

void bind_estimator(py::module_& module) {
    py::class_<SamplerOptions>(module, "SamplerOptions")
        .def(py::init())
        .def_readwrite("shifts", &SamplerOptions::shifts)
        .def_readwrite("scales", &SamplerOptions::scales)
        .def_readwrite("mixtures", &SamplerOptions::mixtures)
        .def_readwrite("directions", &SamplerOptions::directions)
        .def_readwrite("search", &SamplerOptions::search)
        .def_readwrite("defensive", &SamplerOptions::defensive)
        .def_readwrite("sobol", &SamplerOptions::sobol);
    py::class_<Settings>(module, "Settings")
        .def(py::init())
        .def_readwrite("levels", &Settings::levels)
        .def_readwrite("rel_tol", &Settings::rel_tol)
        .def_readwrite("abs_tol", &Settings::abs_tol)
        .def_readwrite("budget", &Settings::budget)
        .def_readwrite("confidence", &Settings::confidence)
        .def_readwrite("sampler", &Settings::sampler)
        .def_readwrite("seed", &Settings::seed)
        .def_readwrite("threads", &Settings::threads);
    py::class_<Estimate>(module, "Estimate")
        .def_readonly("value", &Estimate::value)
        .def_readonly("standard_error", &Estimate::standard_error)
        .def_readonly("low", &Estimate::low)
        .def_readonly("high", &Estimate::high);
    py::class_<Diagnostics>(module, "Diagnostics")
        .def_readonly("var_scenarios", &Diagnostics::var_scenarios)
        .def_readonly("cvar_scenarios", &Diagnostics::cvar_scenarios)
        .def_readonly("largest_share", &Diagnostics::largest_share)
        .def_readonly("largest_variance_share", &Diagnostics::largest_variance_share)
        .def_readonly("tail_index", &Diagnostics::tail_index)
        .def_readonly("disagreement", &Diagnostics::disagreement);
    py::class_<TailFigures>(module, "TailFigures")
        .def_readonly("var", &TailFigures::var)
        .def_readonly("cvar", &TailFigures::cvar)
        .def_readonly("mean_excess", &TailFigures::mean_excess)
        .def_readonly("diagnostics", &TailFigures::diagnostics);
    py::class_<LevelOutcome>(module, "LevelOutcome")
        .def_readonly("figures", &LevelOutcome::figures)
        .def_readonly("sparse", &LevelOutcome::sparse)
        .def_readonly("share_beyond_reach", &LevelOutcome::share_beyond_reach)
        .def_readonly("uneven", &LevelOutcome::uneven);
    py::class_<Outcome>(module, "Outcome")
        .def_readonly("levels", &Outcome::levels)
        .def_readonly("evaluations", &Outcome::evaluations)
        .def_readonly("evaluations_needed", &Outcome::evaluations_needed)
        .def_readonly("restarts", &Outcome::restarts)
        .def_readonly("fell_back", &Outcome::fell_back)
        .def_readonly("converged", &Outcome::converged)
        .def_readonly("changed_measure", &Outcome::changed_measure);
    module.def("estimate", run);
}

} // namespace quantail::bindings
