cmake_minimum_required(VERSION 3.21)
project(quantail LANGUAGES CXX)

option(QUANTAIL_WERROR "Treat compiler warnings as errors" OFF)
option(QUANTAIL_PYTHON "Build the Python extension" OFF)
option(QUANTAIL_BENCH "Build the benchmark executable" ON)

if(MSVC)
  message(FATAL_ERROR "quantail needs GCC or Clang. On Windows, build it under WSL.")
endif()
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Only written FMAs are fused, so an element's bits do not depend on how a loop was compiled.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -ffp-contract=off
                    $<$<BOOL:${QUANTAIL_WERROR}>:-Werror>)

if(QUANTAIL_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
else()
  find_package(Python REQUIRED COMPONENTS Interpreter)
endif()
include(cmake/xsimd.cmake)

add_subdirectory(cpp/quantail)
if(QUANTAIL_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(QUANTAIL_BENCH)
  add_subdirectory(bench)
endif()
