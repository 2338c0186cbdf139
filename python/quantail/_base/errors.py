"""The error for bad input, and helpers that word it."""

import datetime
import difflib
import re
import reprlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

_MOST_SHOWN = 20
_MOST_FAULTS = 200
_FEWEST_REPEATS = 5
_VALUE = re.compile(r"""(?<= = )('[^']*'|"[^"]*"|\S+)""")
_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60


class InputError(ValueError):
    """The input cannot give an answer. It is a `ValueError`.

    Attributes
    ----------
    args
        The message. Each of its lines is one fault, with its fix.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.GBM(spot=100)
    Traceback (most recent call last):
    quantail.InputError: vol is missing. Add it.
    """

    __module__ = "quantail"


def shown(value: object) -> str:
    """A user's value, short and on one line."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return " ".join(_brief.repr(value).splitlines())


def nearest(word: object, choices: Collection[str], *, typos_only: bool = False) -> str | None:
    """Return the choice that `word` was probably meant to be, or None.

    Use `typos_only` where a near word has another meaning, as "put" has beside "opt".
    """
    by_lower_case, typed = {choice.lower(): choice for choice in choices}, str(word).lower()
    close = difflib.get_close_matches(typed, by_lower_case, 2, 0.8 if typos_only else 0.6)
    if typos_only and len(close) != 1:
        close = [choice for choice in by_lower_case if sorted(choice) == sorted(typed)]
    return by_lower_case[close[0]] if close else None


def suggestion(word: object, choices: Collection[str], *, typos_only: bool = False) -> str:
    """Return a sentence that names the choice nearest to `word`, or else lists the choices."""
    if (meant := nearest(word, choices, typos_only=typos_only)) is not None:
        return f"Did you mean {meant!r}?"
    return f"Use one of: {listed([' '.join(choice.split()) for choice in choices], _MOST_SHOWN)}."


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few, and a count of the rest."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


class Faults:
    """Gathers faults, so that the user sees them all at once."""

    def __init__(self) -> None:
        self._faults: list[tuple[str, str]] = []

    def __len__(self) -> int:
        return len(self._faults)

    def add(self, place: str, message: object) -> None:
        self._faults += [(place, line) for line in str(message).splitlines()]

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Records an InputError from the block, and carries on after it."""
        try:
            yield
        except InputError as error:
            self.add(place, error)

    def raise_any(self, kind: type[InputError] = InputError) -> None:
        lines = _without_repeats(self._faults)
        if len(lines) > _MOST_FAULTS + 5:  # the slack lets a list that was cut pass again
            lines = [*lines[:_MOST_FAULTS], f"and {len(lines) - _MOST_FAULTS:,} more faults."]
        if lines:
            raise kind("\n".join(lines)) from None


def _without_repeats(faults: Sequence[tuple[str, str]]) -> list[str]:
    """A fault that stands in many places, whatever its value in each, is one line and a count."""
    alike: dict[object, list[tuple[str, str]]] = {}
    for number, (place, message) in enumerate(faults):
        is_numbered = place[-1:].isdigit() or place.startswith("asset ")
        alike.setdefault(_VALUE.sub("", message, 1) if is_numbered else number, []).append(
            (place, message)
        )
    lines = []
    for (place, message), *others in alike.values():
        prefix = f"{place}: " if place else ""
        if len(others) < _FEWEST_REPEATS:
            lines += [prefix + message, *map(": ".join, others)]
            continue
        differing = dict.fromkeys(
            value[0] for _, other in others if other != message and (value := _VALUE.search(other))
        )
        places = listed([other.rpartition(", ")[2] for other, _ in others], 3)
        values = f", with {listed(list(differing), _MOST_SHOWN)}" if differing else ""
        lines.append(
            f"{prefix}{message} The same fault is in {len(others):,} more places "
            f"({places}){values}."
        )
    return lines


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts `place` before each fault that the block raises."""
    faults = Faults()
    with faults.at(place):
        yield
    faults.raise_any()
