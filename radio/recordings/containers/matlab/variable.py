"""A numeric MATLAB variable whose values are still in its file."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Read = Callable[[int, int], NDArray[Any]]
"""Gives values by their start and count."""
Column = Callable[[], AbstractContextManager[Read]]
"""Opens the real or the imaginary values."""

MAX_DEPTH = 8
"""Of structs within structs."""


@dataclass(frozen=True)
class Variable:
    name: str
    """With dots, for a struct's field."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    real: Column
    imag: Column | None

    @property
    def length(self) -> int:
        return math.prod(self.shape)

    @property
    def key(self) -> str:
        """The last part of its name, however that was spelt."""
        return self.name.rpartition(".")[2].replace("_", "").lower()
