"""A report as plain text that is safe to print in a terminal."""

from collections.abc import Iterable, Sequence

from quantail._report.model import Block, Facts, Paragraph, Report, Section, Table
from quantail._report.writers.words import alignments, labelled, printable, written


def whole(report: Report) -> str:
    return "\n".join([figures(report), *map(labelled, report.warnings_and_notes)])


def figures(report: Report) -> str:
    """Return the errors and then the sections, without the warnings and the notes."""
    sections = map(_section, [*report.sections, *report.appendix])
    return _spaced(["\n".join(map(labelled, report.errors)), *sections])


def columns(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Return the rows with their cells padded. `sides` has a "<" or a ">" for each column."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip() for row in rows]


def _spaced(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts))


def _section(section: Section) -> str:
    body = _spaced("\n".join(map(printable, _lines(block))) for block in section.blocks)
    return "\n".join(filter(None, [printable(section.heading), body]))


def _lines(block: Block) -> Sequence[str]:
    match block:
        case Table():
            rows = [block.titles, *([written(cell) for cell in row] for row in block.rows)]
            return columns(rows, alignments(block)) + ([block.note] if block.note else [])
        case Paragraph():
            return block.lines
        case Facts():
            return [f"{title}: {written(cell)}" for title, cell in block.cells.items()]
    return []
