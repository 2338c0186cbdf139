"""Fails if a C++ file includes one from a later layer, or one that its layer must not see."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1] / "cpp" / "quantail"
# What each folder may include, besides itself. The first six know no finance.
MAY_INCLUDE = {
    "base": "",
    "runtime": "base",
    "sampling": "base runtime",
    "estimation": "base runtime sampling",
    "paper": "base runtime sampling estimation",
    "nested": "base runtime sampling estimation",
    "market": "base",
    "scenarios": "base sampling market",
    "pricing": "base market",  # so a pricer cannot see what moved the market
    "portfolio": "base runtime sampling estimation market scenarios pricing",
    "credit": "base runtime sampling estimation",
}


def faults() -> Iterator[str]:
    for path in sorted(ROOT.rglob("*.[ch]pp")):
        name = path.relative_to(ROOT)
        if (layer := name.parts[0]) not in MAY_INCLUDE:
            yield f"{name} is in no layer. Add its folder to MAY_INCLUDE."
            continue
        for other in re.findall(r'#include ["<](?:quantail|\.\.)/([\w.]+)/', path.read_text()):
            if other not in (layer, *MAY_INCLUDE[layer].split()):
                yield f"{name} includes from {other}, which {layer} may not."


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
