"""Finds the address and the form of a numba, ctypes or cffi function."""

import ctypes
import re
from typing import Any

from quantail._errors import InputError

_FORMS = ("double(double*)", "double(double*,int64)", "void(double*,int64,int64,double*)")
_CTYPES = {
    None: "void",
    ctypes.c_double: "double",
    ctypes.POINTER(ctypes.c_double): "double*",
    ctypes.c_void_p: "double*",
    ctypes.c_int64: "int64",
    ctypes.c_uint64: "int64",
}


def address_and_arity(function: Any) -> tuple[int, int] | None:
    """None for a Python function."""
    if hasattr(function, "address") and hasattr(function, "ctypes"):  # a numba cfunc
        function = function.ctypes
    if hasattr(function, "restype") and hasattr(function, "argtypes"):
        result, *arguments = (
            _CTYPES.get(kind, getattr(kind, "__name__", "?"))
            for kind in (function.restype, *(function.argtypes or ()))
        )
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
    if form not in _FORMS or not address:
        raise InputError(
            f"the compiled function is {form if address else 'a null pointer'}. It must be double "
            "f(double *x), double f(double *x, int64 dimension), "
            "or void f(double *x, int64 count, int64 dimension, double *losses)."
        )
    return address, form.count(",") + 1
