"""Compare the C++ kernels with numpy and scipy, on one core and in one run.

Usage: python bench/against_numpy.py PATH_TO_QUANTAIL_BENCH
"""

import argparse
import subprocess
import timeit
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

TARGETS = {"normal": 1 / 3, "black_scholes": 1 / 5}
SIZES = (4096, 65536)  # numpy is given whichever suits it best


def kernel_costs(executable: str) -> dict[str, float]:
    output = subprocess.run([executable, "kernels"], capture_output=True, text=True, check=True)
    return {name: float(cost) for name, cost in map(str.split, output.stdout.splitlines()[2:])}


def nanoseconds(work: Callable[[], object], size: int) -> float:
    calls = 2**19 // size
    return min(timeit.repeat(work, number=calls, repeat=15)) / calls / size * 1e9


def numpy_costs(size: int) -> dict[str, float]:
    generator = np.random.default_rng(1)
    out = np.empty(size)
    prices = np.exp(0.1 * generator.standard_normal(size))

    def black_scholes() -> object:
        d2 = 5.0 * np.log(prices) - 0.245
        return prices * ndtr(d2 + 0.2) - 1.029 * ndtr(d2)

    return {
        "normal": nanoseconds(lambda: generator.standard_normal(out=out), size),
        "black_scholes": nanoseconds(black_scholes, size),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("executable")
    executable = parser.parse_args().executable
    # Turns alternate, so that both sides meet the same machine.
    turns = [(kernel_costs(executable), numpy_costs(size)) for size in SIZES * 2]
    print(f"{'kernel':16}{'quantail ns':>12}{'numpy ns':>10}{'ratio':>8}{'target':>8}")
    missed = False
    for name, target in TARGETS.items():
        ours, theirs = (min(turn[side][name] for turn in turns) for side in (0, 1))
        print(f"{name:16}{ours:12.2f}{theirs:10.2f}{ours / theirs:8.3f}{target:8.3f}")
        missed |= ours / theirs > target
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
