#include "quantail/base/simd/dispatch.hpp"

#include <cstdlib>
#include <string>
#include <string_view>

#include "quantail/base/errors.hpp"

namespace quantail {

#ifdef __aarch64__
namespace neon {
extern const Kernels table;
}
#else
namespace baseline {
extern const Kernels table;
}
namespace avx2 {
extern const Kernels table;
}
namespace avx512 {
extern const Kernels table;
}
#endif

std::vector<const Kernels*> available_kernels() {
#ifdef __aarch64__
    return {&neon::table};
#else
    std::vector<const Kernels*> found;
#ifdef QUANTAIL_HAS_baseline
    found.push_back(&baseline::table);
#endif
#ifdef QUANTAIL_HAS_avx2
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        found.push_back(&avx2::table);
    }
#endif
#ifdef QUANTAIL_HAS_avx512
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd") &&
        __builtin_cpu_supports("fma")) {
        found.push_back(&avx512::table);
    }
#endif
    if (found.empty()) {
        throw InputError("this build has no kernels for this machine. Build it with all of them.");
    }
    return found;
#endif
}

const Kernels& selected_kernels() {
    const auto available = available_kernels();
    const char* variable = std::getenv("QUANTAIL_ISA");
    const std::string_view wanted = variable == nullptr ? "" : variable;
    if (wanted.empty()) {
        return *available.back();
    }
    if (wanted == "baseline") { // on ARM, NEON is the baseline
        return *available.front();
    }
    std::string names;
    for (const Kernels* kernels : available) {
        if (wanted == kernels->name) {
            return *kernels;
        }
        names += (names.empty() ? "" : ", ") + std::string(kernels->name);
    }
    throw InputError(
        "QUANTAIL_ISA = '" + std::string(wanted) +
        "' is not an instruction set of this machine. Unset it, or use one of: " + names + ".");
}

} // namespace quantail
