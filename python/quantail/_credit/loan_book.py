"""A loan book: its keys, read and checked."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Never, Self

import numpy as np
from numpy.typing import ArrayLike

from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.errors import Faults, InputError, shown, suggestion
from quantail._base.findings import Finding, at, read_accept
from quantail._credit import basel
from quantail._credit.loan_checks import DEFAULTS, LoanChecks, read_ratings
from quantail._credit.loan_columns import read_columns
from quantail._credit.loans import Loans
from quantail._credit.model import LoanModel
from quantail._io.kept import kept, named_files
from quantail._io.reader import Reader
from quantail._io.sheets import collector_paused
from quantail._market.correlation import read_correlation

KEYS = (
    *("loans", "horizon", "levels", "correlation", "repair_correlation", "copula_df", "ratings"),
    *DEFAULTS,
    *("currency", "as_of", "columns", "decimal", "encoding", "folder", "accept"),
)


@dataclass(frozen=True, kw_only=True)
class CheckedLoans:
    """What the methods work on. `LoanBook` is its public face."""

    model: LoanModel
    horizon: float
    horizon_in_words: str
    levels: tuple[float, ...]
    as_of: datetime.date | None
    currency: str | None
    warnings: tuple[Finding, ...]
    accept: frozenset[str]  # the codes of the warnings that the user has checked
    files: tuple[Path, ...]  # that were read, and must not be written over
    command_words: tuple[str, ...] = ()  # as for a book of positions

    @cached_property
    def expected_loss(self) -> float:
        return float(self.model.loans.expected_losses.sum())

    @cached_property
    def basel_capitals(self) -> Array | None:
        """Each loan's. The formula is for one year alone."""
        return basel.capital(self.model.loans) if abs(self.horizon - 1) < 0.01 else None

    def only(self, rows: Sequence[int]) -> "CheckedLoans":
        model = replace(self.model, loans=self.model.loans.only(np.array(rows, np.intp)))
        return replace(self, model=model, command_words=())


class LoanBook:
    """Loans that may default by a horizon. It cannot be changed once built.

    An obligor defaults when its latent variable falls below the threshold that its PD sets. That
    variable has a variance of 1, and is a sum of common factors and a normal of its own. A default
    loses exposure times LGD. Ratings do not migrate.

    Parameters
    ----------
    loans
        A file, a frame or a list of dicts, with ``exposure``, ``pd`` and ``lgd``. They may also
        have ``name``, ``group``, ``obligor``, ``rating`` and ``lgd_sd``, and either ``sector`` and
        ``loading``, or a ``loading_NAME`` for each of some independent factors.
    horizon
        That of the PDs.
    levels
        The levels that `estimate` uses when it is given none: 0.999.
    correlation, repair_correlation
        Of the sectors' factors, as for `Book`.
    copula_df
        The degrees of freedom of a t copula. It is Gaussian if absent.
    ratings
        Each rating's PD, for the loans that have none: a mapping, a file or a frame.
    pd, lgd, lgd_sd, loading
        For the loans that have none. An `lgd_sd` makes the LGD an independent beta variable. A
        `loading` may be ``"basel"``, the corporate IRB formula.
    currency, as_of
        For reports.
    columns, decimal, encoding, folder, accept
        As for `Book`.

    Raises
    ------
    InputError
        With a line for each fault, naming its row.

    Examples
    --------
    >>> import quantail as qt
    >>> book = qt.LoanBook(loans=[{"exposure": 100, "pd": 0.01, "lgd": 0.45}] * 1000, loading=0.45)
    >>> result = qt.estimate(book, 0.99, seed=1)
    >>> round(result.expected_loss), result[0.99].var.value, round(result[0.99].capital.value)
    (450, 3465.0, 3015)
    """

    def __init__(
        self,
        /,
        *,
        loans: Iterable[Mapping[str, object]] | str | os.PathLike[str] | Any = None,
        horizon: float | str | datetime.date = "1y",
        levels: Sequence[float | str] | float | str | None = None,
        correlation: ArrayLike | str | os.PathLike[str] | None = None,
        repair_correlation: bool = False,
        copula_df: float | None = None,
        ratings: Mapping[str, float | str] | str | os.PathLike[str] | Any = None,
        pd: float | str | None = None,
        lgd: float | str | None = None,
        lgd_sd: float | str | None = None,
        loading: float | Literal["basel"] | None = None,
        currency: str | None = None,
        as_of: datetime.date | str | None = None,
        columns: Mapping[str, str | Literal[False]] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        folder: str | os.PathLike[str] = "",
        accept: Sequence[str] | str | None = None,
        **unknown: Never,
    ) -> None:
        given = locals()
        self._build(kept({key: given[key] for key in KEYS}), unknown, {})

    def _build(
        self, keys: dict[str, Any], unknown: Mapping[str, object], contents: dict[Path, bytes]
    ) -> None:
        self._keys, self._contents = keys, contents
        with collector_paused():
            self._checked = _read_keys(keys, unknown, contents)

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some arguments changed, as `Book.replace` gives.

        Parameters
        ----------
        **changes
            Any arguments of `LoanBook`.

        Examples
        --------
        >>> import quantail as qt
        >>> book = qt.LoanBook(loans=[{"exposure": 100, "pd": 0.01}], lgd=0.4, loading="basel")
        >>> book.replace(lgd=0.5).expected_loss
        0.5
        """
        keys = self._keys | kept(changes)
        named = named_files(keys["folder"], changes.values())
        changed = object.__new__(type(self))
        unknown = {key: value for key, value in changes.items() if key not in KEYS}
        changed._build(keys, unknown, {p: c for p, c in self._contents.items() if p not in named})
        return changed

    @property
    def expected_loss(self) -> float:
        """The sum of exposure times LGD times PD."""
        return self._checked.expected_loss

    @property
    def horizon(self) -> float:
        """In years."""
        return self._checked.horizon

    @property
    def levels(self) -> tuple[float, ...]:
        return self._checked.levels

    @property
    def currency(self) -> str | None:
        return self._checked.currency

    def __len__(self) -> int:
        return len(self._checked.model.loans)

    def __repr__(self) -> str:
        return f"<LoanBook: {len(self):,} loan(s), over {self._checked.horizon_in_words}>"


def checked_loans(book: LoanBook) -> CheckedLoans:
    """For the layers above, which read no private member of a `LoanBook`."""
    return book._checked


def loans_from_file(file: Path, keys: Mapping[str, Any], notes: list[Finding]) -> LoanBook:
    """`notes` are the warnings of reading the file."""
    book = LoanBook(folder=file.parent, **keys)
    own = book._checked
    book._checked = replace(
        own,
        warnings=(*own.warnings, *at(str(file), notes)),
        files=(*own.files, file.absolute()),
        command_words=(str(file),),
    )
    return book


def _read_keys(
    keys: Mapping[str, Any], unknown: Mapping[str, object], contents: dict[Path, bytes]
) -> CheckedLoans:
    def optional(key: str, parse: values.Parser[values.T]) -> values.T | None:
        return None if keys[key] is None else values.checked(key, keys[key], parse)

    faults = Faults()
    for key, value in unknown.items():
        faults.add(
            "",
            f"{shown(key)} = {shown(value)} is not a key of a loan book. "
            f"{suggestion(key, KEYS[:-1])}",
        )
    if keys["loans"] is None:
        faults.add("", "loans is missing. Add it.")
    with faults.at():
        today, currency = optional("as_of", values.date), optional("currency", values.label)
        end = optional("horizon", values.time) or "1y"
        horizon = values.checked("horizon", end, lambda t: values.years(t, today))
    with faults.at():
        levels = (basel.LEVEL,) if keys["levels"] is None else values.levels(keys["levels"])
    with faults.at():
        freedom = optional("copula_df", values.between(1, 1e6))
        repairs = values.checked("repair_correlation", keys["repair_correlation"], values.flag)
    with faults.at():
        reader = Reader.checked(Path(keys["folder"]), keys["decimal"], None, keys["encoding"])
    with faults.at():
        accept = read_accept(keys["accept"])
    faults.raise_any()
    reader.contents = contents
    ratings = None if keys["ratings"] is None else read_ratings(keys["ratings"], reader, horizon)
    columns = read_columns(keys["loans"], keys["columns"], reader, has_ratings=ratings is not None)
    defaults = {key: keys[key] for key in DEFAULTS if keys[key] is not None}
    loans = LoanChecks(columns, defaults, reader.warnings).loans(ratings, horizon)
    has_sectors = not columns.factors and bool(loans.factors) and not loans.sectors.is_empty()
    if keys["correlation"] is not None and not has_sectors:
        raise InputError("correlation joins sectors, and needs the columns sector and loading.")
    correlation = None
    if keys["correlation"] is not None:
        correlation = read_correlation(keys["correlation"], loans.factors, reader, repairs).dense()
    elif has_sectors and len(loans.factors) > 1:
        reader.warnings.append(
            Finding(
                "correlation-absent",
                "correlation is absent, so the sectors are independent, which understates the "
                "tail. Set it, to 0 if that is meant, or to 1 for a single factor.",
            )
        )
    return CheckedLoans(
        model=LoanModel(loans=loans, correlation=correlation, copula_df=freedom),
        horizon=horizon,
        horizon_in_words=values.time_in_words(end, today),
        levels=levels,
        as_of=today,
        currency=currency,
        warnings=tuple(dict.fromkeys([*reader.warnings, *_doubts(loans)])),
        accept=accept,
        files=tuple(reader.files),
    )


def _doubts(loans: Loans) -> list[Finding]:
    if not len(loans):
        return [Finding("empty-book", "The book has no loans, so its loss is 0.")]
    if not loans.factors and len(loans) > 1:
        return [
            Finding(
                "correlation-absent",
                "No loan has a loading, so no common factor joins the defaults, which understates "
                'the tail. Add a column loading, or set loading = "basel", or 0 if that is meant.',
            )
        ]
    return []
