"""The base of the typed, validated definitions in a book."""

import datetime
from collections.abc import Mapping
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any, Generic, Self, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, PlainValidator, PrivateAttr, ValidationError

from quantail._base import limits, values
from quantail._base.errors import InputError, nearest, shown, suggestion

Flag = Annotated[bool, PlainValidator(values.flag)]
Number = Annotated[float, PlainValidator(values.number)]
Positive = Annotated[float, PlainValidator(values.positive)]
Rate = Annotated[float, PlainValidator(values.yearly_rate(1))]
Volatility = Annotated[float, PlainValidator(values.yearly_rate(5, signed=False))]
NotNegative = Annotated[float, PlainValidator(values.not_negative)]
DateCount = Annotated[int, PlainValidator(values.whole(1, limits.DATES))]
Frequency = Annotated[int, PlainValidator(values.frequency)]
RateOrCurve = Annotated[float | str, PlainValidator(values.rate_or_curve)]
PriceLevel = Annotated[float | str, PlainValidator(values.price_level)]
Label = Annotated[str, PlainValidator(values.label)]
Time = Annotated[float | str | datetime.date, PlainValidator(values.time)]

# A model or payoff as the core takes it: its registered name, and its numbers.
Terms: TypeAlias = tuple[str, dict[str, Any]]


if TYPE_CHECKING:
    _Model = BaseModel
else:

    class _ShortHelp(type(BaseModel)):
        """Lets `help` show a class's keys and docstring, and not pydantic's members."""

        def __dir__(cls) -> list[str]:
            return list(cls.model_fields)

        @property
        def __signature__(cls) -> Signature:
            return Signature(
                [
                    Parameter(
                        key,
                        Parameter.KEYWORD_ONLY,
                        default=Parameter.empty if field.is_required() else field.default,
                    )
                    for key, field in cls.model_fields.items()
                ]
            )

        @__signature__.setter
        def __signature__(cls, with_validators: object) -> None:
            """pydantic sets its own, which is dropped."""

    class _Model(BaseModel, metaclass=_ShortHelp):
        model_config = ConfigDict(defer_build=True)


class Definition(_Model):
    """Immutable, and valid once built. Bad arguments raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    if not TYPE_CHECKING:  # type checkers derive the signature from the fields

        def __init__(self, /, **keys: Any) -> None:
            try:
                super().__init__(**keys)
            except ValidationError as error:
                raise InputError(_describe(error, type(self))) from None

    def _numbers(self, *keys: str) -> dict[str, Any]:
        """Those of `keys` that have a value."""
        return {key: value for key in keys if (value := self.__dict__.get(key)) is not None}


class Origin:
    """What a book knew of an asset or a position besides its keys, such as its history or its row.

    An origin equals any other, so that it never makes two definitions differ.
    """

    def __eq__(self, other: object) -> bool:
        return other is None or isinstance(other, Origin)

    def __hash__(self) -> int:
        return hash(None)


class Part(Definition):
    """An asset or a position. One that a book hands out carries its origin into the next book."""

    _origin: Origin | None = PrivateAttr(default=None)

    def _from(self, origin: Origin) -> Self:
        """Return a copy that carries this origin."""
        part = self.model_copy()
        part._origin = origin
        return part


def _describe(error: ValidationError, kind: type[Definition]) -> str:
    lines, missing, meant = {}, set(), set()
    for fault in error.errors():
        key = str(fault["loc"][0]) if fault["loc"] else ""
        reason = fault.get("ctx", {}).get("error", f"is not valid. {fault['msg']}.")
        if fault["type"] == "missing":
            lines[key] = f"{key} is missing. Add it."
            missing.add(key)
        elif fault["type"] == "extra_forbidden":
            hint = suggestion(key, kind.model_fields)
            meant.add(nearest(key, kind.model_fields))
            lines[key] = (
                f"{shown(key)} = {shown(fault['input'])} is not a key of {kind.__name__}. {hint}"
            )
        elif key:
            lines[key] = f"{key} = {shown(fault['input'])} {reason}"
        else:
            lines[key] = str(reason)
    # A misspelt key is one fault, not also a missing one.
    return "\n".join(line for key, line in lines.items() if key not in missing & meant)


D = TypeVar("D", bound=Definition)


class Family(Generic[D]):
    """The kinds of one thing, told apart by the value of one key."""

    def __init__(self, key: str, kinds: Mapping[str, type[D]], **synonyms: str) -> None:
        self._key = key
        self._kinds = kinds
        self.words = tuple(kinds)
        self._parse_kind = values.choice(*kinds, **synonyms)
        self.keys = sorted({key}.union(*(kind.model_fields for kind in kinds.values())))

    def kind(self, word: object) -> type[D]:
        return self._kinds[values.checked(self._key, word, self._parse_kind)]

    def word(self, kind: type[D]) -> str:
        return next(word for word, known in self._kinds.items() if known is kind)

    def build(self, entry: object) -> D:
        if not isinstance(entry, dict):
            for kind in self._kinds.values():
                if type(entry) is kind:
                    return entry
        if not isinstance(entry, Mapping):
            raise InputError(f"{shown(entry)} is not a table of keys. Give one with {self._key}.")
        keys = {str(key): value for key, value in entry.items()}
        if self._key not in keys:
            unknown = [key for key in keys if key not in self.keys]
            hints = [f" {shown(key)} is not a key. {suggestion(key, self.keys)}" for key in unknown]
            raise InputError(
                f"{self._key} is missing. Set it to one of: {', '.join(self._kinds)}."
                + "".join(hints[:1])
            )
        return self.kind(keys.pop(self._key))(**keys)
