"""A proposal as a result keeps it, and as a later run starts from it.

The text is base 64 of zlib-compressed JSON: the coordinates' names, and the mixture under the names
of a checkpoint. Names let a proposal follow its assets into a book that has changed.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np

from quantail import _core
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._results.result import Result

_MOST_BYTES = 2**26
_DIGITS = 6  # the core builds each law again from its parameters, so rounding cannot bias it


def to_text(proposal: dict[str, Any], names: list[str]) -> str:
    content = json.dumps({"coordinates": names, "mixture": _plain(proposal)})
    return base64.b64encode(zlib.compress(content.encode())).decode()


def start(earlier: Result | None, settings: _core.Settings, names: list[str]) -> list[Finding]:
    """Returns warnings."""
    if earlier is None:
        return []
    if earlier.proposal is None:
        return [
            Finding(
                "warm-start-unused",
                "warm_start holds no proposal, so the run started anew. Give it a result of the "
                'method "auto" from this version.',
            )
        ]
    return start_from(earlier.proposal, settings, names)


def start_from(text: str, settings: _core.Settings, names: list[str]) -> list[Finding]:
    """Sets the warm start. Returns warnings."""
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES)
        saved = json.loads(content)
        earlier = {name: place for place, name in enumerate(saved["coordinates"])}
        places = [earlier.get(name) for name in names]
        settings.start_from(_arrays(saved["mixture"]), len(saved["coordinates"]), places)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, zlib.error):
        raise InputError("the proposal of warm_start is damaged. Leave warm_start out.") from None
    if all(place is None for place in places):
        return [
            Finding(
                "warm-start-unused",
                "warm_start shares no risk factor with this loss, so the run started anew. Check "
                "that it is the right result.",
            )
        ]
    return []


def _plain(record: dict[str, Any]) -> dict[str, Any]:
    """Children stay lists, and each array of numbers becomes one string."""
    return {
        name: [_plain(child) for child in value]
        if isinstance(value, list)
        else " ".join(f"{number:.{_DIGITS}g}" for number in value.tolist())
        for name, value in record.items()
    }


def _arrays(plain: dict[str, Any]) -> dict[str, Any]:
    return {
        name: [_arrays(child) for child in value]
        if isinstance(value, list)
        else np.array(value.split(), dtype=float)
        for name, value in plain.items()
    }
