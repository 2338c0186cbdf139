# Refuses a compiler that is too old, before it fills the screen with errors.
set(oldest_GNU 11)
set(oldest_Clang 16) # earlier ones fail on std::ranges
set(oldest_AppleClang 15) # it is made from Clang 16
set(needed "quantail needs GCC ${oldest_GNU} or Clang ${oldest_Clang}, or a later one")

if(MSVC)
  message(FATAL_ERROR "${needed}. MSVC cannot build it. On Windows, build it under WSL.")
endif()
set(oldest "${oldest_${CMAKE_CXX_COMPILER_ID}}")
if(oldest AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS oldest)
  message(FATAL_ERROR "${needed}, but ${CMAKE_CXX_COMPILER} is version ${CMAKE_CXX_COMPILER_VERSION}. "
                      "Install a newer one, and name it like this: CXX=g++-12 pip install .")
endif()
