"""The wording of numbers in the messages of the methods."""

from quantail._report.numbers import amount, percent

__all__ = ["amount", "percent"]
