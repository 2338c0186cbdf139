"""What an xlsx sheet says of its cells, beyond the values that the workbook reader gives.

That reader takes an error such as #REF!, or a formula with no saved result, for an empty cell, and
does not tell that 0.25 is shown as 25%.
"""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from quantail._base import limits

_REFERENCE = re.compile(r"([A-Za-z]+)(\d+)")
_BUILT_IN_PERCENTAGES = ("9", "10")


@dataclass
class Marks:
    """Cells are pairs of a row and a column, from 0."""

    failures: dict[tuple[int, int], str] = field(default_factory=dict)
    percentages: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column


def column_number(letters: str) -> int:
    """From 1."""
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(letters.upper()[::-1]))


def shows_a_percentage(number_format: str) -> bool:
    """A percent sign in quotes, or after a backslash, is only text."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    properties = _part(archive, "xl/workbook.xml").findall("{*}workbookPr")
    return any(each.get("date1904") in ("1", "true") for each in properties)


def sheet_marks(archive: zipfile.ZipFile, sheet: str) -> Marks:
    scanner = _Scanner(_percentage_styles(archive))
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scanner.start, scanner.end
    parser.CharacterDataHandler = scanner.text
    parser.Parse(archive.read(_sheet_part(archive, sheet)), True)
    return scanner.marks


def _part(archive: zipfile.ZipFile, name: str) -> ElementTree.Element:
    if name not in archive.namelist():
        return ElementTree.Element("none")
    size, fix = archive.getinfo(name).file_size, "Copy the table into a new workbook."
    limits.require_within(size, limits.WORKBOOK_PART_BYTES, f"bytes in {name}", fix)
    return ElementTree.fromstring(archive.read(name))


def _sheet_part(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = _part(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
    keys = next(each for each in sheets if each.get("name") == sheet).attrib
    link = next(value for key, value in keys.items() if key.endswith("}id"))
    links = _part(archive, "xl/_rels/workbook.xml.rels")
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    part = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/").lower()
    return next(name for name in archive.namelist() if name.lower().replace("\\", "/") == part)


def _percentage_styles(archive: zipfile.ZipFile) -> set[str]:
    styles = _part(archive, "xl/styles.xml")
    formats = dict.fromkeys(_BUILT_IN_PERCENTAGES, "0%") | {
        each.get("numFmtId", ""): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(index)
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if shows_a_percentage(formats.get(style.get("numFmtId", ""), ""))
    }


def _place(reference: str) -> tuple[int, int]:
    match = _REFERENCE.search(reference)
    return (int(match[2]) - 1, column_number(match[1]) - 1) if match else (0, 0)


class _Scanner:
    def __init__(self, percentage_styles: set[str]) -> None:
        self.marks, self._percentage_styles = Marks(), percentage_styles
        self._row = self._column = -1
        self._kind = self._value = self._element = ""
        self._has_formula = False

    def start(self, tag: str, keys: dict[str, str]) -> None:
        self._element = tag = tag.rpartition(":")[2]
        if tag == "c":
            place = _place(keys["r"]) if "r" in keys else (self._row, self._column + 1)
            self._row, self._column = place
            self._kind, self._value, self._has_formula = keys.get("t", "n"), "", False
            if keys.get("s", "0") in self._percentage_styles:
                self.marks.percentages.append(place)
        elif tag == "f":
            self._has_formula = True
        elif tag == "row":
            self._row, self._column = int(keys.get("r", self._row + 2)) - 1, -1
        elif tag == "mergeCell":
            first, _, last = keys["ref"].partition(":")
            row, column = _place(first)
            self.marks.merged.append((row, _place(last or first)[0], column))

    def text(self, text: str) -> None:
        if self._element == "v":
            self._value += text.strip()

    def end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        if self._kind == "e":
            self.marks.failures[self._row, self._column] = self._value or "#VALUE!"
        elif self._has_formula and self._kind == "n" and not self._value:
            self.marks.failures[self._row, self._column] = "a formula with no saved result"
