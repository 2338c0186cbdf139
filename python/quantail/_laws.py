"""Laws for the risk factors of a custom loss."""

from dataclasses import dataclass

from quantail._input import values


@dataclass(frozen=True)
class Normal:
    """`dimension` independent standard normal factors."""

    dimension: int = 1

    def __post_init__(self) -> None:
        dimension = values.checked("dimension", self.dimension, values.whole(1, 100_000))
        object.__setattr__(self, "dimension", dimension)
