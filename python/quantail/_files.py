"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from quantail._errors import InputError, shown

PathLike: TypeAlias = str | os.PathLike[str]


def require_writable(path: PathLike, inputs: Iterable[Path] = ()) -> None:
    """So that a long run does not end with nowhere to put its result."""
    target = _target(path)
    if any(target == file.resolve() for file in inputs):
        raise InputError(f"{path} is also used for something else in this run. Name another file.")
    _write(path, b"", keep=False)


def write_whole(path: PathLike, content: bytes) -> None:
    _write(path, content, keep=True)


def _target(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{shown(path)} is not a path. Give the path of a file to write.")
    return Path(os.path.realpath(path))


def _write(path: PathLike, content: bytes, *, keep: bool) -> None:
    target = _target(path)
    draft = target.parent / f".quantail-{secrets.token_hex(6)}.tmp"
    try:
        if (exists := target.exists()) and not target.is_file():
            raise InputError(f"{path} is a folder or a device. Name a file.")
        if exists and not os.access(target, os.W_OK):
            raise InputError(f"{path} is read-only. Name another file.")
        with draft.open("xb") as file:
            try:
                file.write(content)
                file.flush()
                if exists:
                    draft.chmod(target.stat().st_mode)
                if keep:
                    os.fsync(file.fileno())
                    draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Name another file."
        ) from None
