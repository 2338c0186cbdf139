find_package(pybind11 CONFIG REQUIRED)
pybind11_add_module(_core NO_EXTRAS book.cpp estimator.cpp explain.cpp garch.cpp kernels.cpp
                    loans.cpp losses.cpp module.cpp nested.cpp paper.cpp samples.cpp
                    scenarios.cpp)
set_target_properties(_core PROPERTIES UNITY_BUILD ${QUANTAIL_UNITY} UNITY_BUILD_BATCH_SIZE 0)
# The bindings do little work, and optimising them fully would take two fifths of the build.
target_compile_options(_core PRIVATE -Og)
target_link_libraries(_core PRIVATE quantail::core)
target_compile_definitions(_core PRIVATE QUANTAIL_VERSION="${SKBUILD_PROJECT_VERSION_FULL}")
install(TARGETS _core LIBRARY DESTINATION quantail)
