#include <algorithm>
#include <chrono>
#include <utility>

#include "bindings/python_functions.hpp"
#include "quantail/book/coarse_first.hpp"
#include "quantail/diffusion/path_loss.hpp"
#include "quantail/sampling/normal_scores.hpp"

namespace quantail::bindings {
namespace {

using FlatTerms = std::pair<std::string, decltype(Terms::numbers)>;

/// A Python function need not be thread-safe.
LossTraits python_traits(std::size_t dimension) {
    LossTraits traits;
    traits.dimension = dimension;
    traits.batch_size = std::clamp<std::size_t>((1U << 17) / (dimension + 1), 16, 4096);
    traits.thread_safe = false;
    // Further out the normal CDF rounds to 1, which breaks every function that maps a normal to
    // another law. The probability there is 1e-16.
    traits.reach = 8.2;
    return traits;
}

/// A Python function of an (n, dimension) array.
class PythonLoss final : public Loss {
public:
    /// Each law comes with the number of consecutive factors that follow it.
    PythonLoss(py::function function, const std::vector<std::pair<FlatTerms, std::size_t>>& laws)
        : function_(std::move(function)) {
        for (const auto& [terms, count] : laws) {
            laws_.insert(laws_.end(), count, make_law({terms.first, terms.second}));
        }
    }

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
    loss.evaluate(points, losses.mutable_data(), workspace);
    return losses;
}

std::vector<Terms> to_terms(std::vector<FlatTerms> flat) {
    std::vector<Terms> all;
    all.reserve(flat.size());
    for (auto& [kind, numbers] : flat) {
        all.push_back({std::move(kind), std::move(numbers)});
    }
    return all;
}

std::unique_ptr<Book> make_book(const Kernels& kernels, double horizon, double rate, bool funded,
                                std::vector<FlatTerms> assets, const Array& correlation,
                                std::vector<FlatTerms> positions, std::uint64_t seed) {
    const BookTerms terms{horizon,
                          rate,
                          funded,
                          to_terms(std::move(assets)),
                          {correlation.data(), correlation.data() + correlation.size()},
                          to_terms(std::move(positions))};
    const py::gil_scoped_release released;
    auto last_check = std::chrono::steady_clock::now();
    return std::make_unique<Book>(kernels, terms, seed, [&] {
        const auto now = std::chrono::steady_clock::now();
        if (now - last_check > std::chrono::milliseconds(100)) {
            last_check = now;
            check_signals();
        }
    });
}

} // namespace

void bind_losses(py::module_& module) {
    py::class_<Loss>(module, "Loss")
        .def_property_readonly("dimension",
                               [](const Loss& loss) { return loss.traits().dimension; })
        .def("evaluate", evaluate);
    py::class_<PythonLoss, Loss>(module, "PythonLoss")
        .def(py::init<py::function, const std::vector<std::pair<FlatTerms, std::size_t>>&>());
    py::class_<PathLoss, Loss>(module, "PathLoss")
        .def(py::init(&make_path_loss), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(),
             py::keep_alive<1, 4>());
    py::class_<NormalScores, Loss>(module, "NormalScores")
        .def(py::init<const Kernels&, const Loss&>(), py::keep_alive<1, 3>());
    py::class_<CoarseFirst, Loss>(module, "CoarseFirst")
        .def(py::init<const Kernels&, const Book&>(), py::keep_alive<1, 3>());
    py::class_<Book, Loss>(module, "Book")
        .def(py::init(&make_book), py::arg("kernels"), py::arg("horizon"), py::arg("rate"),
             py::arg("funded"), py::arg("assets"), py::arg("correlation"), py::arg("positions"),
             py::arg("seed"), py::keep_alive<1, 2>())
        .def_property_readonly("sources",
                               [](const Book& book) {
                                   std::vector<std::tuple<std::size_t, double, double>> sources;
                                   for (const Observation& source : book.simulator().sources()) {
                                       sources.emplace_back(source.asset, source.start,
                                                            source.time);
                                   }
                                   return sources;
                               })
        .def_property_readonly("value_today", [](const Book& b) { return b.value_today().value; })
        .def_property_readonly("value_error",
                               [](const Book& b) { return b.value_today().standard_error; });
}

} // namespace quantail::bindings
