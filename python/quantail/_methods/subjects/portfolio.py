"""What a trading book and a loan book have in common: rows, a horizon and a currency."""

from dataclasses import replace

from quantail._credit.loan_book import CheckedLoans
from quantail._methods.explain.parts import Parts
from quantail._methods.running.job import CoreLoss
from quantail._methods.subjects.subject import Subject
from quantail._portfolio.checked import CheckedBook
from quantail._results.result import Result


class PortfolioSubject(Subject[CoreLoss]):
    def __init__(self, book: CheckedBook | CheckedLoans) -> None:
        self.levels, self.warnings, self.accept = book.levels, book.warnings, book.accept
        self.files, self.command_words = book.files, book.command_words
        self.horizon_in_words, self.currency = book.horizon_in_words, book.currency

    def parts(self, by: object, *, standalone: bool) -> Parts:
        return Parts(self, by)

    def finished(self, result: Result) -> Result:
        return replace(result, horizon=self.horizon_in_words, currency=self.currency)
