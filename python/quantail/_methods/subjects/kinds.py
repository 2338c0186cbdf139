"""Chooses the adapter for a loss. No method looks at the kind of a loss after this."""

from collections.abc import Callable
from typing import Any

from quantail._base.errors import InputError, shown
from quantail._credit.loan_book import CheckedLoans, LoanBook, checked_loans
from quantail._custom.function import CustomLoss
from quantail._custom.nested import NestedLoss
from quantail._custom.paths import PathLoss
from quantail._methods.subjects.function import FunctionSubject
from quantail._methods.subjects.loan_book import LoanBookSubject
from quantail._methods.subjects.nested import NestedSubject
from quantail._methods.subjects.path import PathSubject
from quantail._methods.subjects.subject import Subject
from quantail._methods.subjects.trading_book import TradingBookSubject
from quantail._portfolio.book import Book, checked
from quantail._portfolio.checked import CheckedBook

_ADAPTERS: dict[type, Callable[[Any], Subject[Any]]] = {
    Subject: lambda subject: subject,
    Book: lambda book: TradingBookSubject(checked(book)),
    CheckedBook: TradingBookSubject,
    LoanBook: lambda book: LoanBookSubject(checked_loans(book)),
    CheckedLoans: LoanBookSubject,
    CustomLoss: FunctionSubject,
    PathLoss: PathSubject,
    NestedLoss: NestedSubject,
}


def subject_of(loss: object) -> Subject[Any]:
    """Return the adapter for a book or a function. A book may be public, or already checked."""
    for kind, adapter in _ADAPTERS.items():
        if isinstance(loss, kind):
            return adapter(loss)
    fix = "CustomLoss(function, Normal(dimension))" if callable(loss) else "load(path)"
    raise InputError(f"{shown(loss)} is not a Book or a CustomLoss. Make one with {fix}.")
