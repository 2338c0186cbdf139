#include "bindings/bindings.hpp"
#include "quantail/base/errors.hpp"

PYBIND11_MODULE(_core, module) {
    using namespace quantail::bindings;
    module.doc() = "quantail's C++ core. It is private: use the quantail package.";
    module.attr("version") = QUANTAIL_VERSION;
    // pybind11 fixes the translator's signature.
    // NOLINTNEXTLINE(performance-unnecessary-value-param)
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(std::move(thrown));
        } catch (const quantail::InputError& error) {
            py::set_error(py::module_::import("quantail._base.errors").attr("InputError"),
                          error.what());
        }
    });
    bind_kernels(module);
    bind_losses(module);
    bind_book(module);
    bind_estimator(module);
    bind_explain(module);
    bind_garch(module);
    bind_loans(module);
    bind_nested(module);
    bind_paper(module);
    bind_samples(module);
    bind_scenarios(module);
}
