from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[np.float64]
_Terms: TypeAlias = tuple[str, Mapping[str, float]]

version: str

class Kernels:
    @property
    def name(self) -> str: ...
    def uniforms(self, seed: int, family: int, index: int, count: int, /) -> _Array: ...
    def normals(self, seed: int, family: int, index: int, count: int, /) -> _Array: ...
    def inverse_normal_cdf(self, p: ArrayLike, /) -> _Array: ...
    def normal_cdf(self, x: ArrayLike, /) -> _Array: ...
    def log(self, x: ArrayLike, /) -> _Array: ...
    def exp(self, x: ArrayLike, /) -> _Array: ...

def available_kernels() -> list[Kernels]: ...
def selected_kernels() -> Kernels: ...

class Loss:
    @property
    def dimension(self) -> int: ...
    def evaluate(self, points: ArrayLike, /) -> _Array: ...

class PythonLoss(Loss):
    def __init__(self, function: Callable[[_Array], _Array], dimension: int, /) -> None: ...

class Book(Loss):
    def __init__(
        self,
        kernels: Kernels,
        horizon: float,
        rate: float,
        funded: bool,
        assets: Sequence[_Terms],
        correlation: ArrayLike,
        positions: Sequence[_Terms],
        seed: int,
    ) -> None: ...
    @property
    def value_today(self) -> float: ...
    @property
    def value_error(self) -> float: ...

class CoarseFirst(Loss):
    def __init__(self, kernels: Kernels, book: Book, /) -> None: ...

class SamplerOptions:
    shifts: bool
    scales: bool
    mixtures: bool
    directions: bool
    search: bool
    defensive: bool
    sobol: bool

class Settings:
    levels: list[float]
    rel_tol: float
    abs_tol: float
    budget: int
    confidence: float
    sampler: SamplerOptions
    seed: int
    threads: int

class Estimate:
    value: float
    standard_error: float
    low: float
    high: float

class Diagnostics:
    var_scenarios: float
    cvar_scenarios: float
    largest_share: float
    largest_variance_share: float
    tail_index: float
    disagreement: float

class TailFigures:
    var: Estimate
    cvar: Estimate
    diagnostics: Diagnostics

class LevelOutcome:
    figures: TailFigures
    sparse: bool
    share_beyond_reach: float
    uneven: bool

class Outcome:
    levels: list[LevelOutcome]
    evaluations: int
    evaluations_needed: float
    converged: bool
    changed_measure: bool
    restarts: int
    fell_back: bool

def estimate(
    kernels: Kernels,
    loss: Loss,
    settings: Settings,
    progress: Callable[[int, int], None] | None,
    /,
) -> Outcome: ...
