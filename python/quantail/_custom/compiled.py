"""A numba, ctypes or cffi function: its address, its form, and its exceptions."""

import ctypes
import re
import sys
import threading
from collections.abc import Callable
from typing import Any

from quantail import _core
from quantail._base.errors import InputError

# Each form, as it is compared, and as it is told to a user.
_FORMS = {
    "double(double*)": "double f(double *x)",
    "double(double*,int64)": "double f(double *x, int64 dimension)",
    "void(double*,int64,int64,double*)": (
        "void f(double *x, int64 count, int64 dimension, double *losses)"
    ),
}
NESTED_FORMS = {
    "double(double*,double*)": "double f(double *x, double *z)",
    "void(double*,double*,int64,double*)": (
        "void f(double *x, double *z, int64 count, double *values)"
    ),
}
_CTYPES = {
    None: "void",
    ctypes.c_double: "double",
    ctypes.POINTER(ctypes.c_double): "double*",
    ctypes.c_void_p: "double*",
    ctypes.c_int64: "int64",
    ctypes.c_uint64: "int64",
}


def address_and_arity(function: Any, forms: dict[str, str] = _FORMS) -> tuple[int, int] | None:
    """None for a Python function."""
    if hasattr(function, "address") and hasattr(function, "ctypes"):  # a numba cfunc
        function = function.ctypes
    if type(owner := getattr(function, "__self__", None)).__module__ == "_cffi_backend":
        # A module that cffi built in API mode wraps each function for Python.
        function = sys.modules["_cffi_backend"].FFI().addressof(owner, function.__name__)
    if hasattr(function, "restype") and hasattr(function, "argtypes"):
        result, *arguments = map(_c_name, (function.restype, *(function.argtypes or ())))
        form, address = (
            f"{result}({','.join(arguments)})",
            ctypes.cast(function, ctypes.c_void_p).value,
        )
    elif type(function).__module__ == "_cffi_backend":
        from cffi import FFI

        form = re.sub(r"\(\*\)|const| ", "", FFI().typeof(function).cname)
        form = re.sub(r"u?int64_t|s?size_t|(unsigned)?(long)+", "int64", form)
        address = int(FFI().cast("uintptr_t", function))
    else:
        return None
    if form not in forms or not address:
        *others, last = forms.values()
        raise InputError(
            f"the compiled function is {form if address else 'a null pointer'}. It must be "
            f"{', '.join(others)}, or {last}."
        )
    return address, form.count(",") + 1


def _c_name(kind: Any) -> str:
    if hasattr(kind, "_dtype_") and kind._dtype_ == "float64":  # numpy's ndpointer
        return "double*"
    return _CTYPES.get(kind, getattr(kind, "__name__", "?"))


class _FailureHook:
    """An exception cannot cross a C call, so numba, ctypes and cffi hand it to
    `sys.unraisablehook` and return 0 or rubbish. Within this context it fails the run instead."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._previous: Callable[[Any], object] = sys.__unraisablehook__

    def __enter__(self) -> None:
        with self._lock:
            if not self._users and sys.unraisablehook is not self:
                self._previous, sys.unraisablehook = sys.unraisablehook, self
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users and sys.unraisablehook is self:
                sys.unraisablehook = self._previous

    def __call__(self, unraisable: Any) -> None:
        error = cause = unraisable.exc_value
        if not isinstance(cause, KeyboardInterrupt):
            error = InputError(
                f"the compiled loss function raised {unraisable.exc_type.__name__}: {cause}. It "
                "must give a loss everywhere, since the tails are sampled on purpose."
            )
            error.__cause__ = cause
        is_finaliser = getattr(unraisable.object, "__name__", "") == "__del__"
        if is_finaliser or not _core.CompiledLoss.fail_current_call(error):
            self._previous(unraisable)


failures_raised = _FailureHook()
