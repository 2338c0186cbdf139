# Defines the target quantail_xsimd: an installed xsimd, or else the copy that pythran ships.
add_library(quantail_xsimd INTERFACE)

find_package(xsimd 14 CONFIG QUIET)
if(xsimd_FOUND)
  target_link_libraries(quantail_xsimd INTERFACE xsimd)
  return()
endif()

execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
  OUTPUT_VARIABLE pythran_folder
  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT EXISTS "${pythran_folder}/xsimd/xsimd.hpp")
  message(FATAL_ERROR "xsimd was not found. Install xsimd 14, or run: pip install 'pythran==0.19.*'")
endif()

# An old Boost lies beside it, which must stay off the include path.
file(COPY "${pythran_folder}/xsimd" DESTINATION "${PROJECT_BINARY_DIR}/third_party")
target_include_directories(quantail_xsimd SYSTEM INTERFACE "${PROJECT_BINARY_DIR}/third_party")
