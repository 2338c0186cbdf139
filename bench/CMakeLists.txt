add_executable(quantail_bench books.cpp kernel_costs.cpp main.cpp sequential_step.cpp)
target_link_libraries(quantail_bench PRIVATE quantail::core)
