"""Warnings that carry a code, a severity and a place, and the rules for presenting them."""

from collections.abc import Collection, Iterable
from typing import Any, Self

from quantail._base import values
from quantail._base.codes import CODES, UNCLASSIFIED, Severity
from quantail._base.errors import InputError, listed, shown, suggestion

_RANKS: dict[Severity, int] = {"error": 0, "warning": 1, "note": 2}
_MOST_PLACES = 3
_MOST_MESSAGES = 3


class Finding(str):
    """A warning. It is a string, with attributes that a program can test in place of its text.

    Parameters
    ----------
    code
        The kind of warning, from the list in the manual.
    message
        What was found, and how to fix it.
    place
        The file, row, asset or level that it concerns, if any. The text starts with it.
    severity
        ``"note"``, ``"warning"`` or ``"error"``. The code's usual severity if absent.

    Attributes
    ----------
    code, message, place, severity
        As above. An error means that the figure is probably wrong by a tenth or more.
    details
        The separate findings that were merged into this one because they share its code. A finding
        that was not merged is its own only detail.

    Examples
    --------
    >>> import quantail as qt
    >>> book = qt.Book(horizon="1bd", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=[])
    >>> (found,) = qt.value(book).warnings
    >>> found.code, found.severity
    ('empty-book', 'warning')
    """

    __module__ = "quantail"

    code: str
    message: str
    place: str
    severity: Severity
    _details: tuple["Finding", ...]

    def __new__(
        cls, code: str, message: str, place: str = "", severity: Severity | None = None
    ) -> Self:
        text = f"{place}: {message}" if place else message
        return cls._restored(text, code, message, place, severity or CODES[code])

    @classmethod
    def _restored(
        cls,
        text: str,
        code: str,
        message: str,
        place: str,
        severity: Severity,
        details: tuple["Finding", ...] = (),
    ) -> Self:
        """Build a finding from all of its parts, as a copy or a stored result needs to."""
        finding = str.__new__(cls, text)
        finding.code, finding.message, finding.place = code, message, place
        finding.severity, finding._details = severity, details
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self.code, self.message, self.place, self.severity, self._details)
        return self._restored, (str(self), *parts)

    @property
    def details(self) -> tuple["Finding", ...]:
        return self._details or (self,)


def at(place: str, findings: Iterable[Finding], lead: str | None = None) -> list[Finding]:
    """Return the findings placed within `place`. Each text starts with `lead`, or the place."""
    lead = f"{place}: " if lead is None else lead
    return [
        Finding._restored(
            lead + finding,
            finding.code,
            finding.message,
            f"{place}: {finding.place}" if finding.place else place,
            finding.severity,
        )
        for finding in separated(findings)
    ]


def separated(warnings: Iterable[str]) -> list[Finding]:
    """Undo any merging, and drop repeats. Plain text becomes an unclassified warning."""
    each = (w.details if isinstance(w, Finding) else [Finding(UNCLASSIFIED, w)] for w in warnings)
    return list(dict.fromkeys(finding for details in each for finding in details))


def merged(warnings: Iterable[str], accept: Collection[str] = ()) -> list[Finding]:
    """Return one finding for each code, with errors first. Accepted codes become notes.

    Merging a list again changes nothing, so each layer that adds warnings may call this.
    """
    by_code: dict[str | int, list[Finding]] = {}
    for number, finding in enumerate(separated(warnings)):
        key = number if finding.code == UNCLASSIFIED else finding.code
        by_code.setdefault(key, []).append(_as_note(finding) if key in accept else finding)
    return sorted(map(_joined, by_code.values()), key=lambda found: found.severity != "error")


def has_error(warnings: Iterable[str]) -> bool:
    return any(finding.severity == "error" for finding in separated(warnings))


def read_accept(given: object) -> frozenset[str]:
    """Return the codes in a book's key ``accept``."""
    codes = [] if given is None else values.items(given)
    for code in codes:
        if not isinstance(code, str) or code not in CODES:
            raise InputError(
                f"accept names {shown(code)}, which is not a warning's code. "
                f"{suggestion(code, CODES)}"
            )
    return frozenset(map(str, codes))


def _rank(finding: Finding) -> int:
    return _RANKS[finding.severity]


def _as_note(finding: Finding) -> Finding:
    return Finding._restored(str(finding), finding.code, finding.message, finding.place, "note")


def _joined(findings: list[Finding]) -> Finding:
    """Merge findings that share a code. The first few distinct messages are given in full."""
    first, *others = findings = sorted(findings, key=_rank)
    if not others:
        return first
    by_message: dict[str, Finding] = {}
    for finding in findings:
        by_message.setdefault(finding.message, finding)
    examples = list(by_message.values())[:_MOST_MESSAGES]
    places = list(dict.fromkeys(finding.place for finding in findings if finding.place))
    place = listed(places, _MOST_PLACES)
    count = f"This was found {len(findings):,} times" + (f" ({place})." if place else ".")
    text = " ".join([*examples, count])
    return Finding._restored(
        text, first.code, first.message, place, first.severity, tuple(findings)
    )
