"""Books from TOML files."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from quantail._book import Book
from quantail._correlation import is_one_number
from quantail._errors import InputError, located, shown
from quantail._input.text import read_text


def load(path: str | os.PathLike[str]) -> Book:
    """Read a book file, and the tables that it names.

    Raises
    ------
    InputError
        With a line for each fault, naming the file and the row or key.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{shown(path)} is not a path. Give the path of a book file.")
    file = Path(path)
    with located(str(file)):
        keys = _parse(read_text(file))
        for key in ("assets", "positions", "correlation"):
            value = keys.get(key)
            if isinstance(value, str) and value != "history" and not is_one_number(value):
                keys[key] = file.parent / value
        return Book(**keys)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        fix = 'Write key = value, with quotes around text, as in horizon = "10bd".'
        match = re.search(r"at line (\d+)", str(error))
        line = " in " + shown(text.split("\n")[int(match[1]) - 1].strip()) if match else ""
        raise InputError(f"this is not valid TOML: {error}{line}. {fix}") from None
