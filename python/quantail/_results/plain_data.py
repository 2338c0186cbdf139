"""Results as strict JSON, and back."""

import datetime
import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from quantail._base.errors import InputError, located, shown
from quantail._io.files import PathLike
from quantail._io.text import decode, read_bytes

T = TypeVar("T")

FORMAT = 1
LEFT_OUT = {"is_saved": False}  # as the metadata of a field
# What a null stands for, in an estimate and elsewhere.
_UNBOUNDED = {"value": math.nan, "stderr": math.inf, "low": -math.inf, "high": math.inf}
_UNDEFINED = ("covariance", "naive_covariance", "var_ratio", "cvar_ratio", "tail_index")


def to_dict(result: object) -> dict[str, Any]:
    return {"format": FORMAT, **_plain(result)}


def to_json(data: Mapping[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def _plain(value: object) -> Any:
    if is_dataclass(value):
        return {
            f.name: _plain(getattr(value, f.name))
            for f in fields(value)
            if f.name != "trajectory" and f.metadata != LEFT_OUT
        }
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(part) for part in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.isoformat() if isinstance(value, datetime.date) else value


def _restored(value: object, null: float | None = None) -> Any:
    if isinstance(value, dict):
        nulls = (
            _UNBOUNDED if value.keys() == _UNBOUNDED.keys() else dict.fromkeys(_UNDEFINED, math.nan)
        )
        return {key: _restored(part, nulls.get(key)) for key, part in value.items()}
    if isinstance(value, list):
        return [_restored(part, null) for part in value]
    return null if value is None else value


def from_dict(kind: type[T], data: object) -> T:
    if not isinstance(data, Mapping) or "format" not in data:
        raise InputError("this is not a result: it has no format. Give what to_dict returned.")
    if data["format"] != FORMAT:
        raise InputError(
            f"format = {shown(data['format'])} is not known to this version. Upgrade quantail."
        )
    try:
        return TypeAdapter(kind).validate_python(_restored(dict(data)))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"this is not a whole result: {place}: {fault['msg']}.") from None


def load(kind: type[T], path: PathLike) -> T:
    with located(str(path)):
        content = decode(read_bytes(Path(path), 2**30), None, [])
        try:
            return from_dict(kind, json.loads(content))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"this is not valid JSON ({error}).") from None
