"""A report's records as a pandas frame."""

from typing import Any

from quantail._report.model import Report


def frame(report: Report) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas. Run: pip install pandas") from None
    return pandas.concat(map(pandas.DataFrame, report.marked_records()), ignore_index=True)
