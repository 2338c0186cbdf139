"""The settings of the paper's procedure."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.definition import DateCount, Definition, Flag, Number, Positive


def _each(parse: values.Parser[float]) -> values.Parser[tuple[float, ...]]:
    def parse_all(value: object) -> tuple[float, ...]:
        given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return tuple(map(parse, given))

    return parse_all


def _exponent(value: object) -> float:
    if not 0.5 < (exponent := values.number(value)) <= 1:
        raise ValueError("must be above 0.5 and at most 1, for the recursion to converge.")
    return exponent


def _function(value: object) -> object:
    if not callable(value):
        raise ValueError("must be a function of one point.")
    return value


_Shift = Annotated[Sequence[float] | float, PlainValidator(_each(values.number))]
_change = values.choice("translation", "esscher", "mixture", "none")
_basis = values.choice("piecewise", "legendre", "karhunen-loeve")
_FOR_SHIFTS = (
    *("as_printed", "schedule", "frozen", "start_var_shift", "start_cvar_shift"),
    *("basis", "basis_size", "growth", "growth_rate"),
)


class Paper(Definition):
    """The sequential recursion on (VaR, CVaR, theta, mu), as a `method` of `estimate`.

    It is that of Bardou, Frikha and Pagès (2009). With no change of measure, a step is
    ``VaR -= step (1 - 1{L >= VaR} / (1 - level))`` and
    ``CVaR -= step (CVaR - VaR - (L - VaR)+ / (1 - level))``.

    Parameters
    ----------
    steps
        Of Phase II, for each level. If absent: what `evaluations` or a tolerance allows, or else
        500,000.
    change
        ``"translation"``, ``"esscher"``, ``"mixture"``, or ``"none"`` for the naive procedure. If
        absent: Esscher for NIG factors, and translation for the others. ``"mixture"`` has no
        shifts. It draws from what the pilot of ``"auto"`` fits, which covers several tails.
    as_printed
        Follow the paper formula for formula. It then converges only for losses of a size near 30.
    warm_up
        The steps of Phase I: 15,000, or a fifth of a smaller budget. 0 gives the single-phase
        recursion, and is the default of the printed naive procedure.
    schedule
        Phase I's levels before the last. Each takes an equal part of it.
    frozen
        Phase II': the shifts stay where Phase I left them.
    batch
        The loss is evaluated for this many steps at once, under the shifts as they stood before
        the first. All four components still move at every step. `as_printed` always takes 1.
    step_scale, step_exponent, step_offset
        Step n is ``step_scale / (n ** step_exponent + step_offset)``.
    two_time_scales
        CVaR steps by ``1 / n``, and is not averaged again.
    w_tilde
        CVaR's target is ``psi(L) 1{L >= VaR} / (1 - level)``.
    start_var, start_cvar, start_var_shift, start_cvar_shift
        The starting point. A shift has a value for each factor.
    basis, basis_size
        Keep each path's shift in the span of `basis_size` functions of time: ``"piecewise"``,
        ``"legendre"`` or ``"karhunen-loeve"``. `basis_size` alone means piecewise constant.
    growth
        ``G(x) ** (2 c)`` in the printed L4 under translation. ``loss(x) ** 2`` if absent.
    growth_rate
        Lambda in the printed L4 under Esscher. If absent, the damping is ``exp(-|mu|)``.
    trajectory_points
        About how many states to keep for plots.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.Normal())
    >>> round(qt.estimate(loss, method=qt.Paper(steps=100_000), seed=1)[0.99].var.value, 1)
    2.3
    """

    steps: Annotated[int, PlainValidator(values.whole(100, 10**13))] | None = None
    change: Annotated[str, PlainValidator(_change)] | None = None
    as_printed: Flag = False
    warm_up: Annotated[int, PlainValidator(values.whole(0, 10**12))] | None = None
    schedule: Annotated[Sequence[float], PlainValidator(_each(values.probability))] = (0.5, 0.8)
    frozen: Flag = False
    batch: Annotated[int, PlainValidator(values.whole(1, 64))] = 32
    step_scale: Positive = 1.0
    step_exponent: Annotated[float, PlainValidator(_exponent)] = 0.75
    step_offset: Annotated[float, PlainValidator(values.not_negative)] = 100.0
    two_time_scales: Flag = False
    w_tilde: Flag = False
    start_var: Number | None = None
    start_cvar: Number | None = None
    start_var_shift: _Shift = ()
    start_cvar_shift: _Shift = ()
    basis: Annotated[str, PlainValidator(_basis)] | None = None
    basis_size: DateCount | None = None
    growth: Annotated[Callable[[Array], float], PlainValidator(_function)] | None = None
    growth_rate: Positive | None = None
    trajectory_points: Annotated[int, PlainValidator(values.whole(2, 10**6))] = 200

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.basis and not self.basis_size:
            raise ValueError(f"basis = {self.basis!r} needs basis_size. Add one, like 4.")
        for key in _FOR_SHIFTS if self.change == "mixture" else ():
            if getattr(self, key) != Paper.model_fields[key].default:
                raise ValueError(f"{key} does not apply to change = 'mixture'. Remove it.")
        if self.step_scale > 1 + self.step_offset:
            raise ValueError(
                f"step_scale = {self.step_scale:g} makes the first step larger than 1. "
                "Lower it, or raise step_offset."
            )
        return self
