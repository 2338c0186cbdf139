"""Large books and files, contributions, and a user's function."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import quantail as qt
from quantail import _core
from quantail._portfolio.book import checked
from references import example
from timing import best_of, hardware, timed


def large_book(form: str) -> str:
    """Twenty options on each of 1,000 stocks, with a market factor and ten sectors."""
    rng, size = np.random.default_rng(1), 1000
    assets = {f"S{i}": qt.GBM(spot=100, vol=rng.uniform(0.2, 0.5)) for i in range(size)}
    positions = [
        kind(
            asset=name,
            quantity=100 * int(rng.integers(-40, 30)),
            strike=rng.uniform(80, 120),
            maturity=f"{rng.choice([30, 60, 91, 182, 365])}d",
        )
        for name in assets
        for kind in (qt.Call, qt.Put) * 10
    ]
    loadings = np.column_stack(
        [rng.uniform(0.4, 0.7, size), 0.4 * np.eye(10)[rng.integers(0, 10, size)]]
    )
    links = {
        form: loadings if form == "loadings" else np.where(np.eye(size), 1, loadings @ loadings.T)
    }
    seconds, result = timed(
        lambda: qt.estimate(
            qt.Book(horizon="10bd", rate=0.04, assets=assets, positions=positions, **links),
            rel_tol=5e-3,
            seed=1,
        )
    )
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    return f"{seconds:.1f} s, {megabytes:.0f} MB, converged {result.converged}"


def contributions() -> str:
    """On one thread."""
    desk, options = (
        example("equity-desk"),
        {"levels": 0.99, "evaluations": 2**18, "seed": 1, "threads": 1},
    )
    extra = best_of(3, partial(qt.estimate, desk, by="position", **options)) - best_of(
        3, partial(qt.estimate, desk, **options)
    )
    keys = {
        key: getattr(desk, key) for key in ("horizon", "rate", "assets", "positions", "correlation")
    }
    direct, losses = qt.Book(tabulate=False, **keys), []
    tabulated = _core.BridgeOrdering(
        _core.selected_kernels(),
        checked(desk).definition.flat()._compile(_core.selected_kernels(), 1),
    )
    # The same sampler on the same loss, seen from outside, shows how many scenarios pass VaR.
    watched = qt.CustomLoss(
        lambda x: losses.append(tabulated.evaluate(x)) or losses[-1], qt.Normal(tabulated.dimension)
    )
    var = qt.estimate(watched, **options)[0.99].var.value
    in_tail = int(np.sum(np.concatenate(losses) > var))
    repricing = best_of(
        3, partial(qt.estimate, direct, method="plain", **options | {"evaluations": in_tail})
    )
    return (
        f"{extra:.2f} s more; repricing its {in_tail:,} tail scenarios takes {repricing:.2f} s; "
        f"ratio {extra / repricing:.2f}"
    )


def own_cost() -> str:
    count, rng = 2**23, np.random.default_rng(1)
    numpy = best_of(3, lambda: [rng.standard_normal((4096, 10)) for _ in range(256)]) / 2**20
    found = []
    for method in ("auto", "plain"):
        spent = []

        def total(x: np.ndarray, spent: list[float] = spent) -> np.ndarray:
            seconds, losses = timed(lambda: np.einsum("nd->n", x))
            spent.append(seconds)
            return losses

        seconds, _ = timed(
            partial(
                qt.estimate,
                qt.CustomLoss(total, qt.Normal(10)),
                method=method,
                evaluations=count,
                seed=1,
            )
        )
        found.append(f"{method} {(seconds - sum(spent)) / count * 1e9:.0f} ns")
    return f"{', '.join(found)}; numpy's normals {numpy * 1e9:.0f} ns"


def main() -> None:
    print(hardware())
    for form in ("loadings", "correlation"):
        with ProcessPoolExecutor(1, get_context("spawn")) as alone:  # for its own peak memory
            print(
                f"20,000 options on 1,000 assets to 0.5%, with {form}: "
                f"{alone.submit(large_book, form).result()}"
            )
    print(f"equity-desk by position: {contributions()}")
    print(f"quantail's own cost a scenario, for a numpy loss in 10 dimensions: {own_cost()}")


if __name__ == "__main__":
    main()
