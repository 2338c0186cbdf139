// The books that the benchmark runs, built on the core alone.
#pragma once

#include <string>
#include <vector>

#include "quantail/book/book.hpp"

namespace bench {

struct NamedBook {
    std::string name;
    quantail::BookTerms terms;
};

std::vector<NamedBook> books();

} // namespace bench
