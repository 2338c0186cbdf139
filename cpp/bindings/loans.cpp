#include "bindings/python_functions.hpp"
#include "quantail/credit/allocation.hpp"

namespace quantail::bindings {
namespace {

using Indices = py::array_t<std::uint32_t, py::array::c_style | py::array::forcecast>;

std::vector<std::uint32_t> to_indices(const Indices& array) {
    return {array.data(), array.data() + array.size()};
}

std::unique_ptr<LoanLoss>
make_loan_loss(const Kernels& kernels, const Array& mixing, std::size_t factors, double freedom,
               const Array& thresholds, std::size_t width, const Indices& factor_indices,
               const Array& loadings, const Indices& first_loans, const Indices& giants,
               const Array& exposures, const Array& lgds, const Array& lgd_stdevs) {
    LoanTerms terms{to_vector(mixing),
                    factors,
                    freedom,
                    to_vector(thresholds),
                    width,
                    to_indices(factor_indices),
                    to_vector(loadings),
                    to_indices(first_loans),
                    to_indices(giants),
                    to_vector(exposures),
                    to_vector(lgds),
                    to_vector(lgd_stdevs)};
    const py::gil_scoped_release released;
    return std::make_unique<LoanLoss>(kernels, std::move(terms));
}

std::vector<std::vector<Array>> allocate_loans(const LoanLoss& loans, Estimation& estimation,
                                               const std::vector<Indices>& given) {
    std::vector<Partition> partitions(given.size());
    std::ranges::transform(given, partitions.begin(), to_indices);
    std::vector<std::vector<Matrix>> found;
    {
        const py::gil_scoped_release released;
        found = allocate(loans, estimation, partitions);
    }
    std::vector<std::vector<Array>> arrays(found.size());
    for (std::size_t k = 0; k < found.size(); ++k) {
        for (const Matrix& level : found[k]) {
            arrays[k].push_back(to_array(level));
        }
    }
    return arrays;
}

} // namespace

void bind_loans(py::module_& module) {
    py::class_<LoanLoss, Loss>(module, "LoanLoss")
        .def(py::init(&make_loan_loss), py::arg("kernels"), py::arg("mixing"), py::arg("factors"),
             py::arg("freedom"), py::arg("thresholds"), py::arg("width"), py::arg("factor_indices"),
             py::arg("loadings"), py::arg("first_loans"), py::arg("giants"), py::arg("exposures"),
             py::arg("lgds"), py::arg("lgd_stdevs"), py::keep_alive<1, 2>());
    module.def("allocate", allocate_loans);
}

} // namespace quantail::bindings
