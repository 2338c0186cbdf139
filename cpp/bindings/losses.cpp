#include <algorithm>

#include <utility>

#include "bindings/factors.hpp"

#include "quantail/paper/path_loss.hpp"
#include "quantail/sampling/compiled_loss.hpp"
#include "quantail/sampling/normal_scores.hpp"

namespace quantail::bindings {
namespace {

/// A Python function need not be thread-safe.
LossTraits python_traits(std::size_t dimension) {
    LossTraits traits;
    traits.dimension = dimension;
    traits.batch_size = std::clamp<std::size_t>((1U << 17) / (dimension + 1), 16, 4096);
    traits.thread_safe = false;
    traits.may_be_slow = true;
    traits.reach = CompiledLoss::user_reach;
    return traits;
}

CompiledLoss make_compiled_loss(std::uintptr_t address, std::size_t arguments,
                                const LawRuns& laws) {
    const CompiledLoss::Function function =
        arguments == 1 ? CompiledLoss::Function(std::bit_cast<CompiledLoss::OnePoint>(address))
        : arguments == 2
            ? CompiledLoss::Function(std::bit_cast<CompiledLoss::OnePointWithSize>(address))
            : std::bit_cast<CompiledLoss::ManyPoints>(address);
    return {function, to_laws(laws)};
}

/// A Python function of an (n, dimension) array.
class PythonLoss final : public Loss {
public:
    PythonLoss(py::function function, const LawRuns& laws)
        : function_(std::move(function)), laws_(to_laws(laws)) {}

    [[nodiscard]] LossTraits traits() const override { return python_traits(laws_.size()); }
    [[nodiscard]] Laws laws() const override { return laws_; }

    void evaluate(const Matrix& points, double* losses, Workspace& /*workspace*/) const override {
        call_on_rows(function_, points, losses);
    }

private:
    py::function function_;
    Laws laws_;
};

/// A number, or a Python function of a time and an array of states.
Diffusion::Coefficient to_coefficient(py::handle given) {
    if (py::isinstance<py::float_>(given)) {
        return
            [value = given.cast<double>()](double, const double*, double* out, std::size_t count) {
                std::fill_n(out, count, value);
            };
    }
    return [given](double time, const double* states, double* out, std::size_t count) {
        const py::gil_scoped_acquire gil;
        copy_result(given(time, to_array({states, count})), out, count);
    };
}

std::unique_ptr<PathLoss> make_path_loss(const py::function& payoff, const py::object& drift,
                                         const py::object& vol, double start, double horizon,
                                         std::size_t steps, bool geometric,
                                         std::optional<double> barrier) {
    return std::make_unique<PathLoss>(
        Diffusion{start, horizon, steps, geometric, to_coefficient(drift), to_coefficient(vol)},
        barrier,
        [function = py::handle(payoff)](const Matrix& paths, double* losses) {
            call_on_rows(function, paths, losses);
        },
        python_traits(steps));
}

bool fail_current_call(const py::object& error) {
    py::set_error(py::type::of(error), error);
    return CompiledLoss::fail_current_call(std::make_exception_ptr(py::error_already_set()));
}

Array evaluate(const Loss& loss, const Array& x) {
    if (x.ndim() != 2 || std::cmp_not_equal(x.shape(1), loss.traits().dimension)) {
        throw InputError("the points must be an (n, dimension) array.");
    }
    Matrix points;
    Workspace workspace;
    points.reshape(loss.traits().dimension, static_cast<std::size_t>(x.shape(0)));
    const double* source = x.data();
    for (std::size_t j = 0; j < points.columns(); ++j) {
        for (std::size_t i = 0; i < points.rows(); ++i) {
            points.row(i)[j] = *source++;
        }
    }
    Array losses(x.shape(0));
    if (points.columns() > 0) {
        loss.evaluate(points, losses.mutable_data(), workspace);
    }
    return losses;
}

} // namespace

void bind_losses(py::module_& module) {
    py::class_<Loss>(module, "Loss")
        .def_property_readonly("dimension",
                               [](const Loss& loss) { return loss.traits().dimension; })
        .def_property_readonly("leading",
                               [](const Loss& loss) {
                                   const LossTraits traits = loss.traits();
                                   return traits.leading == 0 ? traits.dimension : traits.leading;
                               })
        .def_property_readonly("thread_safe",
                               [](const Loss& loss) { return loss.traits().thread_safe; })
        .def("evaluate", evaluate);
    py::class_<PythonLoss, Loss>(module, "PythonLoss")
        .def(py::init<py::function, const LawRuns&>());
    py::class_<CompiledLoss, Loss>(module, "CompiledLoss")
        .def(py::init(&make_compiled_loss))
        .def_static("fail_current_call", fail_current_call);
    py::class_<PathLoss, Loss>(module, "PathLoss")
        .def(py::init(&make_path_loss), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(),
             py::keep_alive<1, 4>());
    py::class_<Affine, Loss>(module, "Affine")
        .def(py::init([](const Kernels& kernels, const Loss& loss, const FlatFactors& factors) {
                 return std::make_unique<Affine>(kernels, loss, to_factors(factors));
             }),
             py::keep_alive<1, 3>());
    py::class_<NormalScores, Loss>(module, "NormalScores")
        .def(py::init<const Kernels&, const Loss&>(), py::keep_alive<1, 3>());
}

} // namespace quantail::bindings
