#include <optional>

#include "bindings/python_functions.hpp"
#include "quantail/estimation/estimation.hpp"
#include "quantail/estimation/stopping.hpp"

namespace quantail::bindings {
namespace {

using Function = std::optional<py::function>;

std::unique_ptr<Estimation> start(const Kernels& kernels, const Loss& loss, Settings settings,
                                  const Function& psi, const py::function& progress,
                                  BlockCache* cache) {
    settings.psi = to_psi(psi);
    settings.progress = to_progress(progress);
    return std::make_unique<Estimation>(kernels, loss, std::move(settings), cache);
}

/// A record is a dict of arrays, and of lists of such dicts.
Record to_record(const py::dict& named) { // NOLINT(misc-no-recursion): it is a tree
    Record record;
    for (const auto& [key, value] : named) {
        const auto name = key.cast<std::string>();
        if (py::isinstance<py::list>(value)) {
            auto& children = record.children[name];
            for (const py::handle child : value) {
                children.push_back(to_record(child.cast<py::dict>()));
            }
        } else if (py::isinstance<py::array_t<double>>(value)) {
            const auto array = value.cast<Array>();
            record.reals[name].assign(array.data(), array.data() + array.size());
        } else {
            record.integers[name] = value.cast<std::vector<std::uint64_t>>();
        }
    }
    return record;
}

py::dict to_dict(const Record& record) { // NOLINT(misc-no-recursion)
    py::dict named;
    for (const auto& [name, array] : record.reals) {
        named[name.c_str()] = to_array(array);
    }
    for (const auto& [name, array] : record.integers) {
        named[name.c_str()] = py::array_t<std::uint64_t>(std::ssize(array), array.data());
    }
    for (const auto& [name, children] : record.children) {
        py::list list;
        for (const Record& child : children) {
            list.append(to_dict(child));
        }
        named[name.c_str()] = list;
    }
    return named;
}

std::unique_ptr<BlockCache> make_cache(const py::dict& checkpoint, const Function& cluster) {
    BlockCache::Contents contents = from_checkpoint(to_record(checkpoint));
    if (!cluster) {
        return std::make_unique<BlockCache>(std::move(contents));
    }
    return std::make_unique<BlockCache>(
        std::move(contents),
        [function = py::handle(*cluster)](const Bytes& job, const std::vector<std::size_t>& blocks,
                                          const auto& receive) {
            const py::gil_scoped_acquire gil;
            for (const py::handle arrival : function(py::bytes(job), blocks)) {
                auto [block, result] = arrival.cast<std::pair<std::size_t, Bytes>>();
                receive(block, std::move(result));
            }
        });
}

std::vector<py::bytes> serve_blocks(const Kernels& kernels, const Loss& loss, const Function& psi,
                                    const Bytes& job, const std::vector<std::size_t>& blocks) {
    const Psi psi_values = to_psi(psi);
    std::vector<Bytes> results;
    {
        const py::gil_scoped_release released;
        results = serve(kernels, loss, psi_values, job, blocks);
    }
    return {results.begin(), results.end()};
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
        .def_readwrite("surrogate", &SamplerOptions::surrogate)
        .def_readwrite("sobol", &SamplerOptions::sobol);
    py::class_<Settings>(module, "Settings")
        .def(py::init())
        .def_readwrite("levels", &Settings::levels)
        .def_readwrite("rel_tol", &Settings::rel_tol)
        .def_readwrite("abs_tol", &Settings::abs_tol)
        .def_readwrite("budget", &Settings::budget)
        .def_readwrite("spent", &Settings::spent)
        .def_readwrite("confidence", &Settings::confidence)
        .def_readwrite("sampler", &Settings::sampler)
        .def_readwrite("seed", &Settings::seed)
        .def_readwrite("threads", &Settings::threads)
        .def("start_from", [](Settings& settings, const py::dict& proposal, std::size_t dimension,
                              const std::vector<std::optional<std::size_t>>& places) {
            settings.warm_start = {saved_proposal(to_record(proposal)), dimension, places};
        });
    py::class_<Estimate>(module, "Estimate")
        .def(py::init<double, double, double, double>())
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
    py::class_<Milestone>(module, "Milestone")
        .def_readonly("evaluations", &Milestone::evaluations)
        .def_readonly("var", &Milestone::var)
        .def_readonly("cvar", &Milestone::cvar);
    py::class_<LevelOutcome>(module, "LevelOutcome")
        .def_readonly("milestones", &LevelOutcome::milestones)
        .def_readonly("figures", &LevelOutcome::figures)
        .def_readonly("sparse", &LevelOutcome::sparse)
        .def_readonly("share_beyond_reach", &LevelOutcome::share_beyond_reach)
        .def_readonly("uneven", &LevelOutcome::uneven);
    py::class_<Outcome>(module, "Outcome")
        .def_readonly("levels", &Outcome::levels)
        .def_readonly("tail_curve", &Outcome::tail_curve)
        .def_readonly("evaluations", &Outcome::evaluations)
        .def_readonly("evaluations_needed", &Outcome::evaluations_needed)
        .def_readonly("restarts", &Outcome::restarts)
        .def_readonly("fell_back", &Outcome::fell_back)
        .def_readonly("unexplained_loss", &Outcome::unexplained_loss)
        .def_property_readonly("proposal",
                               [](const Outcome& outcome) -> std::optional<py::dict> {
                                   if (outcome.proposal.is_original()) {
                                       return std::nullopt;
                                   }
                                   return to_dict(proposal_record(essentials(outcome.proposal)));
                               })
        .def_readonly("converged", &Outcome::converged)
        .def_readonly("changed_measure", &Outcome::changed_measure);
    py::class_<BlockCache>(module, "BlockCache")
        .def(py::init(&make_cache), py::keep_alive<1, 3>())
        .def("checkpoint",
             [](const BlockCache& cache) { return to_dict(to_checkpoint(cache.contents())); });
    py::class_<Estimation>(module, "Estimation")
        .def(py::init(&start), py::keep_alive<1, 3>(), py::keep_alive<1, 5>(),
             py::keep_alive<1, 6>(), py::keep_alive<1, 7>())
        .def("run", &Estimation::run, py::call_guard<py::gil_scoped_release>())
        .def_property_readonly("outcome", &Estimation::outcome);
    module.def("serve", serve_blocks);
    module.def("critical_value", critical_value);
}

} // namespace quantail::bindings
