"""Compiling kernels with Numba, once for each version of their source."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F, **options: Any) -> F:
    """A kernel that releases the interpreter's lock, and whose machine code is kept on disk."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}, **options}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is nowhere to keep compiled code
        return cast(F, numba.njit(**options)(function))


def inner(function: F) -> F:
    """A part of a kernel, compiled into its caller."""
    return cast(
        F, numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)
    )
