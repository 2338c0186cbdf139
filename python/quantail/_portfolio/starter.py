"""A first book file, from a position export and price files."""

import datetime
import json
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quantail._base import spelling, values
from quantail._base.errors import InputError, listed, shown
from quantail._base.findings import Finding, merged
from quantail._base.names import bare_symbol
from quantail._calibration.returns import GARCH_WINDOW
from quantail._instruments import is_funded_as
from quantail._io.cells import blanked, is_number
from quantail._io.reader import Reader
from quantail._io.series import Prices, Series
from quantail._portfolio.book import Book, checked
from quantail._portfolio.exports.export import Export, read_export
from quantail._portfolio.exports.known import KnownAssets
from quantail._portfolio.exports.titles import ColumnsNeededError, UnknownTitlesError

_DEFAULT_HORIZON = "1bd"
_DATE = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|[A-Za-z]{3,9} \d\d?, \d{4}|\d\d? [A-Za-z]+ \d{4}"
)


@dataclass
class Draft:
    """The text of a book, and what its reader should look at."""

    text: str = ""
    guessed: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)


def draft_book(
    positions: str,
    histories: Sequence[str],
    folder: Path,
    as_of: object,
    horizon: object,
    conventions: Mapping[str, str | None],
) -> Draft:
    """The book's paths start at `folder`. `conventions` are those that `Reader` takes."""
    writer = _Writer(Reader.checked(Path(), **conventions), positions, histories, folder)
    draft = writer.draft
    given = {key: value for key, value in conventions.items() if value is not None}
    draft.text = "\n".join([*writer.top(as_of, horizon, given), *writer.assets(), ""])
    if not draft.missing:
        try:
            draft.warnings = merged(
                checked(Book(folder=folder, **tomllib.loads(draft.text))).warnings
            )
        except InputError as error:
            draft.missing = str(error).splitlines()
    return draft


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _line(market: str, comment: str) -> str:
    return f"{market:<32} # {comment}"


class _Writer:
    def __init__(
        self, reader: Reader, positions: str, histories: Sequence[str], folder: Path
    ) -> None:
        self.draft, self._reader, self._positions, self._folder = Draft(), reader, positions, folder
        self._files = {path: Prices(path, "history", reader) for path in histories}
        self._columns: dict[str, str] = {}
        self._export = self._read_export()
        names = [str(name) for name in self._export.table.names()] if self._export else []
        self._sources = {name: self._source(name) for name in names}
        if len(names) == len(self._files) == 1 and not self._sources[names[0]]:
            self._sources[names[0]] = histories[0]
            self.draft.guessed.append(f"{histories[0]} holds the prices of {shown(names[0])}.")
        self._series = {
            name: self._files[path].series(name) for name, path in self._sources.items() if path
        }
        for path in self._files.keys() - self._sources.values() if self._export else ():
            self.draft.guessed.append(f"{path} is not needed, since it has none of the assets.")

    def _source(self, name: str) -> str | None:
        """The file that has a column for it, or else the one that is named after it."""
        named = (path for path, prices in self._files.items() if prices.has(name))
        word = re.compile(rf"(^|[\W_]){re.escape(bare_symbol(name))}($|[\W_])")
        titled = [path for path in self._files if word.search(bare_symbol(Path(path).stem))]
        return next(named, None) or min(titled, key=len, default=None)

    def _knows(self, name: str) -> bool:
        return self._source(name) is not None

    def _read_export(self) -> Export | None:
        try:
            return read_export(
                self._positions, self._columns, self._reader, KnownAssets(self._knows)
            )
        except UnknownTitlesError as error:
            if self._columns or not self._guess_titles(error):
                self.draft.missing.append(str(error))
                return None
        except ColumnsNeededError as error:
            self.draft.missing += str(error).splitlines()
            return None
        return self._read_export()

    def _guess_titles(self, error: UnknownTitlesError) -> bool:
        """The assets' column holds names that the histories know, and the quantities' numbers."""
        table = error.table
        cells = {table.title(k): blanked(table.columns[k]).values for k in error.unused}
        fitting = {
            "asset": [t for t, own in cells.items() if any(self._knows(str(c)) for c in own)],
            "quantity": [t for t, own in cells.items() if any(map(is_number, own))],
        }
        fitting["quantity"] = [t for t in fitting["quantity"] if t not in fitting["asset"]]
        for key in error.keys:
            if len(fitting[key]) == 1:
                self._columns[key] = fitting[key][0]
                self.draft.guessed.append(f"The column {shown(fitting[key][0])} holds the {key}.")
        return bool(self._columns)

    def _path(self, path: str) -> str:
        relative = os.path.relpath(os.path.realpath(path), self._folder.resolve())
        return _quoted(path if Path(path).is_absolute() else Path(relative).as_posix())

    def top(self, as_of: object, horizon: object, conventions: Mapping[str, str]) -> list[str]:
        if horizon is None:
            self.draft.guessed.append(f"The horizon is {_DEFAULT_HORIZON}. --horizon sets it.")
        when = values.checked("horizon", horizon or _DEFAULT_HORIZON, values.time)
        lines = [
            f"# The positions of {_quoted(Path(self._positions).name)}. Run it with quantail run.",
            _line(
                f"horizon = {_quoted(when) if isinstance(when, str) else when}", "1bd, 10bd, 3m, 1y"
            ),
        ]
        if today := self._today(as_of):
            lines.append(_line(f"as_of = {today}", "today: histories are cut here"))
        lines += [
            _line("levels = [0.975, 0.99]", "the confidence of VaR and CVaR"),
            _line("rate = 0.0", "interest, continuous"),
            *self._currency_line(),
            f"positions = {self._path(self._positions)}",
            *self._columns_line(),
            *(f"{key} = {_quoted(value)}" for key, value in conventions.items()),
        ]
        if shared := self._shared_file():
            lines.append(f"history = {self._path(shared)}")
        if self._series:
            lines.append(_line('model = "garch"', "fat tails, and volatility that clusters"))
            lines.append(_line(f"window = {GARCH_WINDOW}", "the last returns, to fit on"))
        if self._sources:
            is_whole = all(self._sources.values())
            lines.append('correlation = "history"' if is_whole else '# correlation = "history"')
        lines.append(_line('implied_vol = "price"', "of each option that has a price"))
        if self._export and not is_funded_as(self._export.table.cells["type"], "outright").all():
            self.draft.guessed.append("The interest rate is 0. Set rate in the book.")
        return lines

    def _today(self, as_of: object) -> datetime.date | None:
        if as_of is not None:
            return values.checked("as_of", as_of, values.date)
        ends = [series.dates[-1].item() for series in self._series.values() if len(series.dates)]
        order = self._reader.date_order
        written = [
            day
            for text in _DATE.findall(self._export.preamble if self._export else "")
            for way, day in spelling.date_readings(text).items()
            if isinstance(day, datetime.date) and order in (None, way)
        ]
        if ends and written:  # of two readings, or of several dates, the likeliest
            written = [min(written, key=lambda day: abs(day - max(ends)))]
        if len(set(written)) == 1 or ends:
            today = written[0] if written else max(ends)
            source = "as the export says" if written else "the last date of the histories"
            self.draft.guessed.append(f"Today is {today}, {source}. --as-of sets it.")
            return today
        self.draft.missing.append("Today's date. Set as_of in the book, or give --as-of.")
        return None

    def _currency_line(self) -> list[str]:
        """A bare $ could be any dollar."""
        found = (
            set().union(*self._export.table.currencies().values()) if self._export else set[str]()
        )
        if len(found) == 1 and found != {"$"}:
            return [_line(f"currency = {_quoted(found.pop())}", "the book's own")]
        return [_line('# currency = "EUR"', "the book's own")] * (len(found) > 1)

    def _columns_line(self) -> list[str]:
        """A price that differs from the model's would count as a loss in every scenario."""
        columns = dict(self._columns)
        if self._export and (title := self._export.titles.get("price")):
            columns["last_price"] = title
            self.draft.guessed.append(
                f"The column {shown(title)} gives the options their implied volatilities, and "
                "checks the histories. The model values the positions."
            )
        pairs = ", ".join(f"{key} = {_quoted(title)}" for key, title in columns.items())
        return [f"columns = {{{pairs}}}"] if columns else []

    def _shared_file(self) -> str | None:
        """The one that names the most assets."""
        named = [p for name, p in self._sources.items() if p and self._files[p].has(name)]
        return max(dict.fromkeys(named), key=named.count, default=None)

    def assets(self) -> list[str]:
        lines, shared = [], self._shared_file()
        for name, path in self._sources.items():
            if path is None:
                lines += ["", f"# [assets.{_quoted(name)}]", '# history = "prices.csv"']
                continue
            is_shared = path == shared and self._files[path].has(name)
            keys = [] if is_shared else [f"history = {self._path(path)}"]
            keys += self._model(name, self._series[name])
            lines += ["", f"[assets.{_quoted(name)}]", *keys] if keys else []
        if absent := [shown(name) for name, path in self._sources.items() if path is None]:
            self.draft.missing.append(
                f"The prices of {listed(absent, 20)}. Give each a history, or a model with its "
                "spot and vol, under its heading in the book."
            )
        return lines

    def _model(self, name: str, series: Series) -> list[str]:
        if (series.prices[-GARCH_WINDOW - 1 :] < 0).any():
            self.draft.guessed.append(
                f"{shown(name)} has negative prices, so its moves are absolute."
            )
            return ['moves = "absolute"']
        return []
