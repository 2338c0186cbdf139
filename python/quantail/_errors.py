"""The error for bad input, and helpers that word it."""

import datetime
import difflib
import reprlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

_MOST_SHOWN = 20
_MOST_FAULTS = 200
_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60


class InputError(ValueError):
    """The input cannot give an answer. Each line of the message is one fault, with its fix."""

    __module__ = "quantail"


def shown(value: object) -> str:
    """A user's value, short and on one line."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return " ".join(_brief.repr(value).splitlines())


def suggestion(word: object, choices: Collection[str]) -> str:
    """A sentence that names the choice nearest to `word`, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Use one of: {listed([' '.join(choice.split()) for choice in choices], _MOST_SHOWN)}."


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few, and a count of the rest."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


class Faults:
    """Gathers faults, so that the user sees them all at once."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, place: str, message: object) -> None:
        prefix = f"{place}: " if place else ""
        self._lines += [prefix + line for line in str(message).splitlines()]

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Records an InputError from the block, and carries on after it."""
        try:
            yield
        except InputError as error:
            self.add(place, error)

    def raise_any(self) -> None:
        lines = self._lines
        if len(lines) > _MOST_FAULTS + 5:  # the slack lets a list that was cut pass again
            lines = [*lines[:_MOST_FAULTS], f"and {len(lines) - _MOST_FAULTS:,} more faults."]
        if lines:
            raise InputError("\n".join(lines)) from None


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts `place` before each fault that the block raises."""
    faults = Faults()
    with faults.at(place):
        yield
    faults.raise_any()
