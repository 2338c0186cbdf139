"""Every method: its name, its settings and its `run`."""

from collections.abc import Callable
from importlib import import_module

from quantail._base import values
from quantail._base.errors import InputError, shown
from quantail._methods.auto.method import Auto
from quantail._methods.historical.method import Historical
from quantail._methods.paper.method import Paper
from quantail._methods.request import Request
from quantail._results.result import Result

_RUNS = {
    Auto: "quantail._methods.auto.run",
    Paper: "quantail._methods.paper.run",
    Historical: "quantail._methods.historical.run",
}
# Each is built on demand, since the first instance of a class makes pydantic compile it.
METHODS: dict[str, Callable[[], object]] = {
    "auto": Auto,
    "plain": lambda: Auto(**dict.fromkeys(Auto.model_fields, False)),
    "paper": Paper,
    "historical": Historical,
    "scaled-historical": lambda: Historical(scaled=True),
}


def read_method(method: object) -> object:
    if isinstance(method, tuple(_RUNS)):
        return method
    return METHODS[values.checked("method", method, values.choice(*METHODS))]()


def name_of(method: object) -> str:
    """What to pass as `method` to repeat a run."""
    return next((name for name, build in METHODS.items() if build() == method), repr(method))


def sampler_method(given: object, purpose: str) -> Auto:
    if not isinstance(method := read_method(given), Auto):
        raise InputError(
            f'{purpose} works with the methods "auto" and "plain", not {shown(name_of(method))}.'
        )
    return method


def run(method: object, request: Request) -> Result:
    module = next(module for kind, module in _RUNS.items() if isinstance(method, kind))
    return request.subject.runner(import_module(module).run)(method, request)
