"""A run's state in a file: a title line, a line of JSON, its arrays' bytes, and a SHA-256."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _core
from quantail._base.errors import InputError, located, shown
from quantail._base.findings import Finding
from quantail._io import files
from quantail._io.text import read_bytes
from quantail._methods.running import format_1
from quantail._methods.running.format_1 import Record
from quantail._methods.running.identity import Identity

_TITLE = b"quantail checkpoint\n"
_FORMAT = 2
_DIGEST_BYTES = 32
_FIX = "It was left as it is. Name another file to start anew."


class Checkpoint:
    def __init__(self, path: files.PathLike, inputs: Iterable[Path]) -> None:
        files.require_writable(path, inputs, may_stream=False)
        self._path = path
        self._header: dict[str, Any] = {}
        self.state: Record = {}
        self.calls: Record = {}  # of a function that takes one point
        # An empty file is one that was made only to reserve the name.
        if Path(path).exists() and Path(path).stat().st_size:
            with located(str(path)):
                self._read(read_bytes(Path(path), 2**31))

    @property
    def seed(self) -> int | None:
        return self._header["run"]["seed"] if self._header else None

    @property
    def may_have_a_matrix(self) -> bool:
        """Whether the saved run may have sampled from a matrix where a new one keeps loadings."""
        return bool(self._header) and not self._header["loss"].get("keeps_loadings")

    def _read(self, content: bytes) -> None:
        body, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
        if not content.startswith(_TITLE):
            raise InputError(f"this is not a checkpoint. {_FIX}")
        if hashlib.sha256(body).digest() != digest:
            raise InputError(f"this checkpoint is damaged. {_FIX}")
        header, _, data = body[len(_TITLE) :].partition(b"\n")
        self._header = json.loads(header)
        if self._header["format"] == 1:
            self.state = format_1.migrated(data, len(self._header["run"]["levels"]))
        elif self._header["format"] == _FORMAT:
            self.state = _with_arrays(self._header.pop("state"), data)
            self.calls = _with_arrays(self._header.pop("calls", {}), data)
        else:
            raise InputError(
                f"this checkpoint has format {self._header['format']}, from a later version. "
                "Upgrade quantail."
            )

    def claim(self, run: dict[str, Any], loss: Identity) -> list[Finding]:
        """Refuses another run's file. Returns warnings."""
        build = f"{_core.version} on {_core.selected_kernels().name}"
        saved, self._header = (
            self._header,
            {"format": _FORMAT, "build": build, "run": run, "loss": loss.saved(_FORMAT)},
        )
        if not saved:
            return []
        with located(str(self._path)):
            if not loss.matches(saved["loss"], saved["format"]):
                raise InputError(f"this checkpoint is from another book or loss. {_FIX}")
            for key, value in saved["run"].items():
                if run.get(key) != value:
                    raise InputError(
                        f"this checkpoint has {key} = {shown(value)}, not {shown(run.get(key))}. "
                        f"{_FIX}"
                    )
        if saved["format"] == 1 and "sums" not in self.state["progress"][0]:
            return [
                Finding(
                    "checkpoint-restarted",
                    "The checkpoint is of format 1, and its run had finished no round, so the "
                    "pilot starts again.",
                )
            ]
        if saved["build"] == build:
            return []
        return [
            Finding(
                "checkpoint-build",
                f"The checkpoint is from quantail {saved['build']}. The result is valid, but may "
                "differ in its bits from an unbroken run's.",
            )
        ]

    def save(self, state: Record, calls: Record | None = None) -> None:
        data = bytearray()
        header = self._header | {"state": _without_arrays(state, data)}
        header |= {"calls": _without_arrays(calls, data)} if calls else {}
        body = _TITLE + json.dumps(header).encode() + b"\n" + data
        files.write_whole(self._path, body + hashlib.sha256(body).digest())


def _without_arrays(record: Record, data: bytearray) -> Record:
    """Each array goes into `data`, and leaves its type, length and offset, as "<f8 3 96"."""
    layout: Record = {}
    for name, value in record.items():
        if isinstance(value, list):
            layout[name] = [_without_arrays(child, data) for child in value]
        else:
            layout[name] = f"{value.dtype.str} {len(value)} {len(data)}"
            data += value.tobytes()
    return layout


def _with_arrays(layout: Record, data: bytes) -> Record:
    record: Record = {}
    for name, value in layout.items():
        if isinstance(value, list):
            record[name] = [_with_arrays(child, data) for child in value]
        else:
            kind, length, offset = value.split()
            record[name] = np.frombuffer(data, kind, int(length), int(offset))
    return record
