"""What the extension module needs from NumPy to convert values."""

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from epi._results import ProgramError


@dataclass(frozen=True)
class Opaque:
    """A result that is no data: a "function", a "name", or a "missing" cell."""

    kind: str


def plain(item: Any) -> Any:
    """The item as a number, a list, or a C-contiguous array of int64 or float64."""
    if isinstance(item, range):
        return list(item)
    if not hasattr(item, "__array__"):
        try:
            return operator.index(item)
        except TypeError:
            name = type(item).__name__
            raise ProgramError(f"an input holds a {name}, which is no number or array") from None
    if np.ma.is_masked(item):
        raise ProgramError("an input has masked cells; fill them first")
    array = np.asarray(item)
    if array.dtype.kind == "O" and array.ndim > 0:
        return array.tolist()
    if array.dtype.kind == "f" and array.dtype.itemsize <= 8:
        return np.ascontiguousarray(array, dtype=np.float64) if array.ndim > 0 else float(array)
    if array.dtype.kind not in "iub":
        raise ProgramError(f"an input has dtype {array.dtype}, but epi has only 64-bit numbers")
    if array.dtype.kind == "u" and int(array.max(initial=0)) >= 2**63:
        raise ProgramError("an input holds an integer outside 64 bits")
    return np.ascontiguousarray(array, dtype=np.int64) if array.ndim > 0 else int(array)
