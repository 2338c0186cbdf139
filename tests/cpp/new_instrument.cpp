// The one line that adds an instrument to the core. For a real one, it goes in instruments.cpp.
#include "squared_forward.hpp"
