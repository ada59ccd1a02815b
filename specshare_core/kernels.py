"""The one way in which a loop is compiled: on first use, and kept on disk where that can be.

A kernel's `.py_func` is the plain version. numba notices edits only to a kernel's own file, so
delete `__pycache__` after changing a constant or a kernel that another file's kernels use.
"""

import logging
import multiprocessing
from collections.abc import Callable
from functools import cache
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning."""
    reordering = {"arcp", "contract", "nsz", "reassoc"}
    return _compiled(function, error_model="numpy", fastmath=reordering)


def exact_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """The arithmetic stays as written, so the kernel agrees with plain Python bit for bit."""
    return _compiled(function)


def _compiled(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    dispatcher = numba.njit(nogil=True, **options)(function)
    if dispatcher is not function:  # which it is under NUMBA_DISABLE_JIT
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # neither the install nor the home folder is writable
            _say_uncached()
    return cast("Callable[P, R]", dispatcher)


@cache
def _say_uncached() -> None:
    if multiprocessing.current_process().name == "MainProcess":  # and not again in each worker
        logging.getLogger(__name__).warning(
            "note: compiled code cannot be saved here, so every start compiles it again; "
            "set NUMBA_CACHE_DIR to a folder that you can write to"
        )
