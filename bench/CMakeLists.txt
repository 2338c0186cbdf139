# This builds with the core, or alone against an installed one, as any other program would.
if(NOT TARGET quantail::core)
  cmake_minimum_required(VERSION 3.21)
  project(quantail_bench LANGUAGES CXX)
  find_package(quantail CONFIG REQUIRED)
endif()

add_executable(quantail_bench books.cpp kernel_costs.cpp main.cpp sequential_step.cpp whole_runs.cpp)
target_link_libraries(quantail_bench PRIVATE quantail::core)
