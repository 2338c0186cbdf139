"""What a report says of a book besides its risk. It is worked out only if a report is written."""

from quantail._base.errors import InputError
from quantail._base.findings import Finding, merged, separated
from quantail._methods.today.greeks import valuation
from quantail._methods.today.stress import stress_tests
from quantail._portfolio.checked import CheckedBook
from quantail._results.report_parts import Background


def background(book: CheckedBook) -> Background:
    """Return the exposures and stress tests. One that fails becomes a warning in the report."""
    exposures, tests, warnings = None, None, []
    try:
        exposures = valuation(book)
        tests = stress_tests(book, book.stress, "position") if book.stress else None
    except InputError as error:
        warnings.append(
            Finding(
                "section-left-out",
                f"The {'stress tests' if exposures else 'exposures'} are left out: {error}",
            )
        )
    warnings += separated(each for part in (exposures, tests) if part for each in part.warnings)
    known = set(separated(book.warnings))  # the run has already chosen which of these apply
    return Background(
        exposures,
        tests,
        merged((each for each in warnings if each not in known), book.accept),
    )
