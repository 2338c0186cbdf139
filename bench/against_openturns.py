"""Evaluations for the same error in a tail probability, beside OpenTURNS' rare-event samplers.

Every method sees the loss as a black box. OpenTURNS estimates the probability beyond the true VaR.
quantail estimates VaR, and its error is that of the true probability beyond its estimate.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import openturns as ot

import quantail as qt
from hard_tails import PROBLEMS, Array
from peers import as_function
from references import example, reference

MOST_STAGES = 30  # cross-entropy can wander between two tails for ever


@dataclass
class Case:
    dimension: int
    tail: float
    function: Callable[[Array], Array]
    var: float
    survival: Callable[[float], float]


def book_case(name: str, level: float) -> Case:
    function, dimension = as_function(example(name))
    var, tail = reference(name, level)["var"], 1 - level
    hazard = math.sqrt(level / tail) / var["plain_sd"]  # the density at VaR, over the tail
    return Case(
        dimension,
        tail,
        function,
        var["value"],
        lambda x: tail * math.exp(hazard * (var["value"] - x)),
    )


def cross_entropy(event: ot.ThresholdEvent, size: int) -> float:
    algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.25)
    algorithm.setBlockSize(size // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def subset(event: ot.ThresholdEvent, size: int) -> float:
    algorithm = ot.SubsetSampling(event)
    algorithm.setBlockSize(size // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def peer(
    case: Case, method: Callable[[ot.ThresholdEvent, int], float], size: int, seeds: int
) -> tuple[float, float, int]:
    """With `size` points a stage: the mean evaluations and the relative error of the runs that
    finish, and the number that do not."""
    costs, found, spent = [], [], 0

    def evaluate(points: ot.Sample) -> Array:
        nonlocal spent
        spent += len(points)
        if spent > MOST_STAGES * size:
            raise RuntimeError("it does not converge")
        return case.function(np.asarray(points))[:, None]

    function = ot.PythonFunction(case.dimension, 1, func_sample=evaluate)
    losses = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(case.dimension)))
    for seed in range(seeds):
        ot.RandomGenerator.SetSeed(seed)
        spent = 0
        try:
            found.append(method(ot.ThresholdEvent(losses, ot.Greater(), case.var), size))
            costs.append(spent)
        except RuntimeError:
            if spent <= MOST_STAGES * size:
                raise
    if not found:
        return math.inf, math.inf, seeds
    return float(np.mean(costs)), relative_error(found, case), seeds - len(found)


def relative_error(probabilities: list[float], case: Case) -> float:
    return math.sqrt(np.mean((np.array(probabilities) / case.tail - 1) ** 2))


def ours(case: Case, error: float, seeds: int) -> tuple[int, float]:
    """The smallest budget, of 4,000 doubled again and again, whose error is no larger."""
    loss, budget = qt.CustomLoss(case.function, qt.Normal(case.dimension)), 4000
    while True:
        runs = [qt.estimate(loss, 1 - case.tail, evaluations=budget, seed=s) for s in range(seeds)]
        found = relative_error([case.survival(run.levels[0].var.value) for run in runs], case)
        if found <= error:
            return budget, found
        budget *= 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--size", type=int, default=10_000, help="OpenTURNS' points a stage")
    options = parser.parse_args()
    cases = {
        name: Case(p.dimension, p.tail, p.function, p.var, p.survival)
        for name in ("four-branches", "sum-of-ten", "product")
        for p in [PROBLEMS[name]]
    } | {
        f"short-strangles {level}": book_case("short-strangles", level) for level in (0.99, 0.9999)
    }
    print(f"OpenTURNS {ot.__version__}. Evaluations, and root mean squared relative error.")
    for name, case in cases.items():
        for method in (cross_entropy, subset):
            cost, error, unfinished = peer(case, method, options.size, options.seeds)
            if unfinished == options.seeds:
                print(f"{name:24}{method.__name__:14}no run finished in {MOST_STAGES} stages")
                continue
            budget, found = ours(case, error, options.seeds)
            print(
                f"{name:24}{method.__name__:14}{cost:9,.0f} {error:6.1%} | "
                f"quantail {budget:7,} {found:6.1%} | {cost / budget:5.1f} times fewer"
                + (f" | OpenTURNS did not finish {unfinished} runs" if unfinished else ""),
                flush=True,
            )


if __name__ == "__main__":
    main()
