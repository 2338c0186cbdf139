add_library(
  quantail_core STATIC
  book/book.cpp
  book/coarse_first.cpp
  book/replay.cpp
  book/value_table.cpp
  diffusion/path_loss.cpp
  estimator/averaging.cpp
  estimator/block_summary.cpp
  estimator/cell.cpp
  estimator/estimate.cpp
  estimator/estimation.cpp
  estimator/stopping.cpp
  estimator/tail_average.cpp
  estimator/watch.cpp
  estimator/window.cpp
  explain/euler.cpp
  explain/explain.cpp
  explain/leg_sums.cpp
  laws/law.cpp
  laws/nig.cpp
  laws/quantile_map.cpp
  learning/fit_product.cpp
  learning/fit_scan.cpp
  learning/fit_shell.cpp
  learning/fit_shift.cpp
  learning/mixture.cpp
  learning/newcomers.cpp
  learning/pilot.cpp
  learning/pool.cpp
  learning/probe.cpp
  market/market.cpp
  market/model.cpp
  market/shock_factor.cpp
  market/simulator.cpp
  market/spikes.cpp
  models/registry.cpp
  paper/as_printed.cpp
  paper/averages.cpp
  paper/recursion.cpp
  paper/run.cpp
  paper/scenarios.cpp
  paper/witnesses.cpp
  payoffs/american.cpp
  payoffs/asian.cpp
  payoffs/barrier.cpp
  payoffs/european.cpp
  payoffs/registry.cpp
  payoffs/spread.cpp
  payoffs/underlying.cpp
  pricing/average.cpp
  pricing/early_exercise.cpp
  pricing/price_law.cpp
  pricing/survival.cpp
  sampling/compiled_loss.cpp
  sampling/design.cpp
  sampling/ledger.cpp
  sampling/product.cpp
  sampling/proposal.cpp
  sampling/sampler.cpp
  sampling/scan.cpp
  sampling/shell.cpp
  sampling/shift.cpp
  sampling/sobol.cpp
  simd/dispatch.cpp
  support/workers.cpp
  tables/curve.cpp)
add_library(quantail::core ALIAS quantail_core)
set_target_properties(quantail_core PROPERTIES UNITY_BUILD ${QUANTAIL_UNITY} UNITY_BUILD_BATCH_SIZE 32)

find_package(Threads REQUIRED)
target_include_directories(quantail_core PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp>")
target_compile_features(quantail_core PUBLIC cxx_std_20)
target_link_libraries(quantail_core PUBLIC Threads::Threads)

set(sobol_table "${PROJECT_BINARY_DIR}/generated/sobol_table.inc")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/generated")
execute_process(COMMAND "${Python_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/sobol_table.py"
                        "${sobol_table}" RESULT_VARIABLE sobol_failed)
if(sobol_failed)
  message(FATAL_ERROR "The Sobol table comes from scipy. Run: pip install scipy")
endif()
target_include_directories(quantail_core PRIVATE "${PROJECT_BINARY_DIR}/generated")

# Compiles the kernels for one instruction set, with the flags that follow its name.
function(quantail_add_kernels isa)
  set(target quantail_kernels_${isa})
  add_library(${target} OBJECT simd/kernels.cpp)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}/cpp")
  target_link_libraries(${target} PRIVATE quantail_xsimd)
  target_compile_definitions(${target} PRIVATE QUANTAIL_ISA=${isa} QUANTAIL_ISA_NAME="${isa}" NDEBUG)
  # Optimised in every build: a template left out of line would be shared between the sets.
  # Under a sanitizer, -O1 is enough for that, and compiles in half the time.
  set(level 3)
  if(QUANTAIL_SANITIZE)
    set(level 1)
  endif()
  target_compile_options(${target} PRIVATE -O${level} ${ARGN})
  target_sources(quantail_core PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ cstddef QUANTAIL_X86)
check_cxx_symbol_exists(__aarch64__ cstddef QUANTAIL_ARM)
if(QUANTAIL_ARM)
  quantail_add_kernels(neon)
else()
  quantail_add_kernels(baseline)
endif()
if(QUANTAIL_X86)
  quantail_add_kernels(avx2 -mavx2 -mfma)
  # GCC 12 warns about the deliberately undefined registers in its own AVX-512 header.
  quantail_add_kernels(avx512 -mavx512f -mavx512cd -mavx512dq -mfma
                       -Wno-uninitialized $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  target_compile_definitions(quantail_core PRIVATE QUANTAIL_HAS_AVX)
endif()
