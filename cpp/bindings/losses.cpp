#include <algorithm>
#include <chrono>
#include <utility>

#include "bindings/bindings.hpp"
#include "quantail/book/coarse_first.hpp"

namespace quantail::bindings {
namespace {

/// A Python function of an (n, dimension) array. It need not be thread-safe.
class PythonLoss final : public Loss {
public:
    PythonLoss(py::function function, std::size_t dimension)
        : function_(std::move(function)), dimension_(dimension) {}

    [[nodiscard]] LossTraits traits() const override {
        LossTraits traits;
        traits.dimension = dimension_;
        traits.batch_size = std::clamp<std::size_t>((1U << 17) / (dimension_ + 1), 16, 4096);
        traits.thread_safe = false;
        traits.reach = reach;
        return traits;
    }

    void evaluate(const Matrix& points, double* losses, Workspace& /*workspace*/) const override {
        const py::gil_scoped_acquire gil;
        // A fresh array each time, since the function may keep it or write to it.
        Array x({points.columns(), points.rows()});
        double* target = x.mutable_data();
        for (std::size_t j = 0; j < points.columns(); ++j) {
            for (std::size_t i = 0; i < points.rows(); ++i) {
                *target++ = std::clamp(points.row(i)[j], -reach, reach);
            }
        }
        const Array result(function_(x));
        if (std::cmp_not_equal(result.size(), points.columns())) {
            throw InputError("the loss function must return one loss for each row.");
        }
        std::copy_n(result.data(), points.columns(), losses);
    }

private:
    // Further out the normal CDF rounds to 1, which breaks every function that maps X to another
    // law. The probability there is 1e-16.
    static constexpr double reach = 8.2;
    py::function function_;
    std::size_t dimension_;
};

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

using FlatTerms = std::pair<std::string, decltype(Terms::numbers)>;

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
    py::class_<PythonLoss, Loss>(module, "PythonLoss").def(py::init<py::function, std::size_t>());
    py::class_<CoarseFirst, Loss>(module, "CoarseFirst")
        .def(py::init<const Kernels&, const Book&>(), py::keep_alive<1, 3>());
    py::class_<Book, Loss>(module, "Book")
        .def(py::init(&make_book), py::arg("kernels"), py::arg("horizon"), py::arg("rate"),
             py::arg("funded"), py::arg("assets"), py::arg("correlation"), py::arg("positions"),
             py::arg("seed"))
        .def_property_readonly("value_today", [](const Book& b) { return b.value_today().value; })
        .def_property_readonly("value_error",
                               [](const Book& b) { return b.value_today().standard_error; });
}

} // namespace quantail::bindings
