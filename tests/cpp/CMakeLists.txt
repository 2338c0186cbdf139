# What Python cannot reach. Each file is one program, and one test.
foreach(name jump_model market_state terms workers)
  add_executable(test_${name} test_${name}.cpp)
  target_link_libraries(test_${name} PRIVATE quantail::core)
  add_test(NAME ${name} COMMAND test_${name})
endforeach()

# An instrument that only the tests have, to show what adding one takes.
if(TARGET _core)
  target_sources(_core PRIVATE new_instrument.cpp)
endif()
